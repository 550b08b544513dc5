"""Reading the literal assignments of a MATLAB or Octave script, which is never run.

A variable is marked unusable if it is computed, changed after it is assigned, or assigned in a
loop or a branch. A statement that could change variables out of sight, such as ``eval`` or a call
of another script, stops the reading.
"""

from collections.abc import Container, Iterator
from itertools import dropwhile
from typing import Any

from kmoracle import InputError
from kmverify.files.limits import MAX_LINES, MAX_NESTING, MAX_SCRIPT_VARIABLES
from kmverify.files.script_literal import Literals, NotLiteralError
from kmverify.files.script_tokens import DEPTH_CHANGE, Token, spell, statements
from kmverify.files.variables import EMPTY, Unusable

_BLOCKS = {  # each word that opens a block, and what the block is called
    **dict.fromkeys(("for", "parfor", "while", "do"), "a loop"),
    **dict.fromkeys(("if", "switch", "try", "unwind_protect", "spmd"), "a branch"),
    "function": "a function",
}
_ENDS = {"end", "until", "end_try_catch", "end_unwind_protect", *(f"end{word}" for word in _BLOCKS)}
_ALONE = {  # the keywords after which a statement may follow directly
    "else", "otherwise", "try", "do", "unwind_protect", "unwind_protect_cleanup", "spmd", "return",
    "break", "continue", *_ENDS - {"until"},
}  # fmt: skip
_CONTROL = {
    "if", "elseif", "for", "parfor", "while", "until", "switch", "case", "catch", "function",
    "global", "persistent",
}  # fmt: skip
_REACHES_THE_CALLER = {"assignin", "evalin"}
_CHANGES_VARIABLES = {
    *_REACHES_THE_CALLER, "eval", "evalc", "feval", "load", "run", "source", "syms", "clear",
    "clearvars", "keyboard",
}  # fmt: skip
HARMLESS_ALONE = {
    "addpath", "ans", "axis", "beep", "box", "cla", "clc", "clf", "close", "colorbar", "diary",
    "disp", "display", "drawnow", "echo", "figure", "format", "grid", "hold", "home", "legend",
    "more", "pause", "pkg", "print_usage", "pwd", "rng", "save", "sgrid", "shg", "tic", "toc",
    "warning", "who", "whos", "zgrid",
}  # fmt: skip


def read(text: str, skipped: list[str] | None = None) -> dict[str, Any]:
    """The variables as they stand at the end of the script, or of a file's first function.

    Comments, and statements that may be prose or stray rows of numbers, are added to ``skipped``.
    """
    script = _Script([] if skipped is None else skipped)
    for count, tokens in enumerate(statements(text, script.skipped)):
        if count >= MAX_LINES:
            raise InputError(f"it holds more than the limit of {MAX_LINES:,} statements")
        if count == 0 and tokens[0].text == "function":
            script.enter(tokens)
        else:
            script.take(tokens)
    return {name: value for family in script.roots.values() for name, value in family.items()}


def read_literal(text: str, comments: list[str] | None = None) -> Any:
    """The value of a text that is one literal and nothing else, such as ``[1 2; 3 4]``."""
    found = statements(text, comments)
    first = next(found, None)
    if first is None or next(found, None) is not None:
        raise InputError("it should hold one matrix and nothing else")
    return Literals().read(first)


class _Script:
    def __init__(self, skipped: list[str]) -> None:
        self.skipped = skipped
        self.roots: dict[str, dict[str, Any]] = {}  # each variable, or all the fields of a struct
        self.literals = Literals(self.roots)
        self.blocks: list[str] = []  # those that are open
        self.doubt = ""  # why the rest may not run, or not with these variables
        self.shared: set[str] = set()  # global variables, which any call may change
        self.nests = False  # whether a function defined here would share the variables

    @property
    def place(self) -> str:
        """Where the present statement stands, unless it is sure to run exactly once."""
        return f"in {self.blocks[-1]}" if self.blocks else self.doubt

    def enter(self, header: list[Token]) -> None:
        """Read the body of a file's first function as if it were the script."""
        self.nests = True
        for token in dropwhile(lambda token: token.text != "(", header):
            if token.kind == "name":
                self._set([token.text], _unknown("is an argument of the function", token.line))

    def take(self, tokens: list[Token]) -> None:
        if _is_command(tokens, self.roots):
            self.skipped.append(spell(tokens))
            if not self._is_elsewhere():
                self._command(tokens)
            return
        if len(tokens) > 2 and tokens[1].text == "=" and not self._is_elsewhere():
            self.roots.setdefault(tokens[0].text, {})  # MATLAB allows a variable called do
        words = [token.text for token in _outermost(tokens) if token.text not in self.roots]
        self.blocks += [_BLOCKS[word] for word in words if word in _BLOCKS]
        if self._is_elsewhere():
            for token in tokens:
                if token.text in _REACHES_THE_CALLER:
                    raise _refusal(token, "can change variables")
        else:
            if "return" in words or ("break" in words and not self.blocks):
                self.doubt = "after a return"
            alone = _ALONE.intersection(words)
            self._statement([token for token in tokens if token.text not in alone])
        self._close_blocks(words)

    def _close_blocks(self, words: list[str]) -> None:
        for word in words:
            if word not in _ENDS:
                continue
            if self.blocks:
                self.blocks.pop()
            else:  # the first function ends, so later ones have variables of their own
                self.nests = False
                self.doubt = "after an end that closes nothing"

    def _is_elsewhere(self) -> bool:
        return not self.nests and _BLOCKS["function"] in self.blocks

    def _command(self, tokens: list[Token]) -> None:
        """Take a call such as ``hold on``. Its words are text, and a script would take none."""
        if tokens[0].text == "syms":
            for token in tokens[1:]:
                if token.kind == "name":
                    self._set([token.text], Unusable(f"is a symbol, on line {token.line}", False))
        elif tokens[0].text in _CHANGES_VARIABLES and not self._clear(tokens):
            raise _refusal(tokens[0], "can change variables")

    def _statement(self, tokens: list[Token]) -> None:
        if not tokens or self._clear(tokens):
            return
        first = tokens[0]
        equals = _find_equals(tokens)
        self._refuse_side_effects(tokens, equals)
        if first.text in _CONTROL and equals != 1:
            self._control(tokens)
        elif equals is not None:
            self._assign(tokens[:equals], tokens[equals + 1 :], first.line)
        elif self._may_be_script(tokens):
            raise _refusal(first, "may be a script that changes variables")
        elif len(tokens) > 1 or first.kind == "number":
            self.skipped.append(spell(tokens))

    def _may_be_script(self, tokens: list[Token]) -> bool:
        """A script takes no arguments, so a call that has some is a function's."""
        first = tokens[0]
        if first.kind != "name" or first.text in self.roots or first.text in HARMLESS_ALONE:
            return False
        return "".join(token.text for token in tokens[1:]) in ("", "()")

    def _refuse_side_effects(self, tokens: list[Token], equals: int | None) -> None:
        chained = equals is not None and _find_equals(tokens[equals + 1 :]) is not None
        for k, token in enumerate(tokens):
            if token.text == "=" and k != equals:
                # Octave has A = B = 1 and f(A = 1). MATLAB has f(Name=1), which is harmless.
                if chained or tokens[k - 1].text in self.roots or tokens[k - 1].kind != "name":
                    raise _refusal(token, "assigns inside another statement")
            elif token.text in self.roots:
                if _is_stepped(tokens, k):
                    raise _refusal(token, "is changed by ++ or --")
            elif token.text in _CHANGES_VARIABLES:
                is_variable = k + 1 == equals or (k > 0 and tokens[k - 1].text == ".")
                if not is_variable and not (equals and token.text == "load"):
                    raise _refusal(token, "can change variables")

    def _control(self, tokens: list[Token]) -> None:
        """Take a line such as ``for k = 1:3``, which in Octave may run on into its body."""
        last = max((k for k, token in enumerate(tokens) if token.text == "="), default=0)
        if tokens[0].text in ("global", "persistent", "catch"):
            last = len(tokens)
            if tokens[0].text != "catch":
                self.shared.update(token.text for token in tokens[1:])
        elif len(tokens) > 2 and tokens[-1].kind == "name" and tokens[-2].text == ")":
            raise _refusal(tokens[-1], "may be a script that changes variables")
        for token in tokens[1:last]:
            if token.kind == "name":
                self._set([token.text], self._changed(token.text, token.line))

    def _clear(self, tokens: list[Token]) -> bool:
        if tokens[0].text not in ("clear", "clearvars"):
            return False
        words = [t.text.strip("'\"") for t in tokens[1:] if t.text not in ("(", ")", ",")]
        if words in ([], ["all"], ["-", "all"], ["variables"]):
            words = list(self.roots)
        elif not all(word.isidentifier() for word in words):
            return False
        if words and self.place:
            return False
        for word in words:
            self.roots.pop(word, None)
        return True

    def _assign(self, target: list[Token], value: list[Token], line: int) -> None:
        if not target or not value:
            raise InputError(f"line {line}: the assignment is unfinished")
        path = _path(target)
        is_whole = len(target) == 2 * len(path) - 1
        if is_whole and not self.place and path[0] not in self.shared:
            self._set(path, self._value(value))
        elif path:
            self._set(path, self._changed(path[0], line))
        elif target[0].text == "[":
            for k, token in enumerate(target[1:], 1):
                if token.kind == "name" and target[k - 1].text != ".":
                    self._set([token.text], _unknown("is the result of a call", line))
        else:
            raise _refusal(target[0], "cannot be assigned to")

    def _changed(self, name: str, line: int) -> Unusable:
        if name in self.shared:
            return _unknown("is global or persistent", line)
        if self.place:
            return _unknown(f"is assigned {self.place}", line)
        return _unknown("is assigned by index or by an operator", line)

    def _value(self, tokens: list[Token]) -> Any:
        try:
            value = self.literals.read(tokens)
        except NotLiteralError as error:
            return Unusable(f"is computed ({error})")
        except InputError as error:
            return Unusable(f"cannot be read: {error}")
        return value if value else EMPTY

    def _set(self, path: list[str], value: Any) -> None:
        name = ".".join(path)
        family = self.roots.setdefault(path[0], {})
        if len(path) > MAX_NESTING or max(len(family), len(self.roots)) > MAX_SCRIPT_VARIABLES:
            raise InputError(
                f"it passes the limit of {MAX_SCRIPT_VARIABLES:,} variables or fields, "
                f"or of {MAX_NESTING} levels"
            )
        for field in [field for field in family if field.startswith(name + ".")]:
            del family[field]
        family[name] = value


def _unknown(cause: str, line: int) -> Unusable:
    return Unusable(f"{cause}, on line {line}")


def _refusal(token: Token, cause: str) -> InputError:
    return InputError(f"line {token.line}: {token.text[:40]!r} {cause}")


def _outermost(tokens: list[Token]) -> Iterator[Token]:
    """The tokens outside all brackets, other than the names of fields."""
    depth = 0
    for k, token in enumerate(tokens):
        depth += DEPTH_CHANGE.get(token.text, 0)
        is_field = k > 0 and token.kind == "name" and tokens[k - 1].text == "."
        if depth == 0 and not is_field:
            yield token


def _find_equals(tokens: list[Token]) -> int | None:
    depth = 0
    for k, token in enumerate(tokens):
        if token.text == "=" and depth == 0:
            return k
        depth += DEPTH_CHANGE.get(token.text, 0)
    return None


def _path(tokens: list[Token]) -> list[str]:
    """The names in the ``plant.inner.A`` with which these tokens start."""
    path: list[str] = []
    for k in range(0, len(tokens), 2):
        if tokens[k].kind != "name" or (k and tokens[k - 1].text != "."):
            break
        path.append(tokens[k].text)
    return path


def _is_command(tokens: list[Token], variables: Container[str]) -> bool:
    """Whether this is a call in command form, such as ``rng default`` or ``save -v7 out``."""
    name, *words = tokens[:3]
    if name.kind != "name" or name.text in variables or name.text in _ALONE | _CONTROL:
        return False
    if not words or not words[0].spaced or words[0].text in _ENDS:
        return False
    if _find_equals(tokens) is not None:
        return False
    return words[0].kind != "symbol" or (words[0].text in "-./~" and not words[-1].spaced)


def _is_stepped(tokens: list[Token], k: int) -> bool:
    """Whether Octave's ++ or -- stands next to this name, or at the end of its statement."""
    pairs = (tokens[max(k - 2, 0) : k], tokens[k + 1 : k + 3], tokens[-2:])
    return any("".join(token.text for token in pair) in ("++", "--") for pair in pairs)
