"""First-order mutants of some functions of a module: copies with one small slip each."""

import ast
import copy
import inspect
from collections.abc import Iterator
from dataclasses import dataclass

OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
COMPARISONS = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
}
NAMESAKES = {"real": "imag", "imag": "real", "hstack": "vstack", "vstack": "hstack", "max": "min"}
DROPPED_CALLS = ("conj", "abs", "sqrt", "sort")


@dataclass(frozen=True)
class Mutant:
    function: str
    lines: frozenset[int]  # one of which has to run for the slip to matter
    description: str
    _position: int  # of the node in the walk of the tree
    _replacement: ast.AST


def _changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _slips_of_a_value(node) -> Iterator[ast.AST]:
    if isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield ast.Constant(not node.value)
    elif isinstance(node, ast.Constant) and isinstance(node.value, int):
        yield ast.Constant(node.value + 1)
        yield ast.Constant(node.value - 1)
    elif isinstance(node, ast.Constant) and isinstance(node.value, float | complex):
        yield ast.Constant(node.value * 10)
    elif isinstance(node, ast.Attribute) and node.attr == "T":
        yield node.value
    elif isinstance(node, ast.Attribute) and node.attr in NAMESAKES:
        yield _changed(node, attr=NAMESAKES[node.attr])
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in DROPPED_CALLS:
        yield from node.args[:1]


def _slips(node) -> Iterator[ast.AST]:
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in OPERATORS:
        yield _changed(node, op=OPERATORS[type(node.op)]())
    elif isinstance(node, ast.Compare):
        for other in COMPARISONS.get(type(node.ops[0]), ()):
            yield _changed(node, ops=[other(), *node.ops[1:]])
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.Raise | ast.Continue) or _is_a_call_statement(node):
        yield ast.Pass()
    else:
        yield from _slips_of_a_value(node)


def _is_a_call_statement(node) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)


def _walk(node, statement=None) -> Iterator[tuple[ast.AST, ast.stmt]]:
    """Each node with its statement. The wording of errors and assertions is left alone."""
    if isinstance(node, ast.stmt):
        statement = node
    yield node, statement
    if not isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
        for child in ast.iter_child_nodes(node):
            yield from _walk(child, statement)


class Source:
    """The named functions of a module. The last one is the routine, and calls the others."""

    def __init__(self, module, names):
        self._module = module
        self._routine = names[-1]
        body = ast.parse(inspect.getsource(module)).body
        self._tree = ast.Module([x for x in body if getattr(x, "name", None) in names], [])
        self.file = f"<{module.__name__}>"

    def mutants(self) -> list[Mutant]:
        found = []
        function = ""
        for position, (node, statement) in enumerate(_walk(self._tree)):
            if isinstance(node, ast.FunctionDef):
                function = node.name
            for replacement in _slips(node):
                lines = frozenset(range(statement.lineno, node.end_lineno + 1))
                before, after = (ast.unparse(x)[:60] for x in (node, replacement))
                description = f"line {node.lineno}: {before}  ->  {after}"
                found.append(Mutant(function, lines, description, position, replacement))
        return found

    def routine(self, mutant: Mutant | None = None, transform=None):
        """The routine, with this slip, or as an `ast.NodeTransformer` rewrites it."""
        tree = copy.deepcopy(self._tree)
        if mutant:
            target, _ = list(_walk(tree))[mutant._position]
            transform = _Replacing(target, copy.deepcopy(mutant._replacement))
        if transform:
            tree = transform.visit(tree)
        names = dict(vars(self._module))
        exec(compile(ast.fix_missing_locations(tree), self.file, "exec"), names)
        return names[self._routine]


class _Replacing(ast.NodeTransformer):
    def __init__(self, target, replacement):
        self._target = target
        self._replacement = replacement

    def visit(self, node):
        if node is self._target:
            return ast.copy_location(self._replacement, node)
        return self.generic_visit(node)


def place_poles() -> Source:
    """SciPy's routine, as it is installed."""
    from scipy.signal import _ltisys

    names = ["_valid_inputs", "_order_complex_poles", "_KNV0", "_YT_real", "_YT_complex"]
    return Source(_ltisys, [*names, "_YT_loop", "_KNV0_loop", "place_poles"])
