"""Reading the literal assignments of a MATLAB or Octave script, which is never run.

A variable is marked unusable if it is computed, changed after it is assigned, or assigned once a
loop or a branch has begun. A statement that could change variables out of sight, such as ``eval``
or a call of another script, stops the reading.
"""

from itertools import dropwhile
from typing import Any

from kmoracle import InputError, limits
from kmverify.files.script_literal import Literals, NotLiteralError
from kmverify.files.script_tokens import Token, statements
from kmverify.files.variables import Unusable

_ADVICE = "a script is never run, so run it yourself and save its variables in a .mat file"
_OPENERS = {
    "else", "otherwise", "try", "do", "unwind_protect", "unwind_protect_cleanup", "spmd", "return",
    "break", "continue", "end", "endif", "endfor", "endwhile", "endswitch", "endfunction",
    "end_try_catch", "end_unwind_protect",
}  # fmt: skip
_CONTROL = {
    "if", "elseif", "for", "parfor", "while", "until", "switch", "case", "catch", "function",
    "global", "persistent",
}  # fmt: skip
_CHANGES_VARIABLES = {
    "assignin", "eval", "evalc", "evalin", "feval", "load", "run", "source", "syms", "clear",
    "clearvars", "keyboard",
}  # fmt: skip
_HARMLESS_COMMANDS = {
    "addpath", "axis", "box", "clc", "clf", "close", "diary", "disp", "display", "drawnow", "echo",
    "figure", "format", "grid", "hold", "legend", "more", "pause", "pkg", "save", "tic", "toc",
    "warning", "who", "whos",
}  # fmt: skip


def read(text: str) -> dict[str, Any]:
    """The variables as they stand at the end of the script."""
    script = _Script()
    for count, tokens in enumerate(statements(text)):
        if count >= limits.MAX_LINES:
            raise InputError(f"it holds more than the limit of {limits.MAX_LINES:,} statements")
        script.take(tokens)
    return {name: value for family in script.roots.values() for name, value in family.items()}


def read_literal(text: str) -> Any:
    """The value of a text that is one literal and nothing else, such as ``[1 2; 3 4]``."""
    found = statements(text)
    first, second = next(found, None), next(found, None)
    if first is None or second is not None:
        raise InputError("it should hold one matrix and nothing else")
    return Literals().read(first)


class _Script:
    def __init__(self) -> None:
        self.roots: dict[str, dict[str, Any]] = {}  # each variable, or all the fields of a struct
        self.literals = Literals(self.roots)
        self.straight = True  # whether every statement so far runs exactly once

    def take(self, tokens: list[Token]) -> None:
        if tokens[0].text in _OPENERS:
            self.straight = False
            tokens = list(dropwhile(lambda token: token.text in _OPENERS, tokens))
            if not tokens:
                return
        first, equals = tokens[0], _find_equals(tokens)
        if first.text in ("clear", "clearvars") and self._clear(tokens):
            return
        if equals is None and _is_harmless_command(tokens):
            return
        self._refuse_side_effects(tokens, equals)
        if first.text in _CONTROL:
            self._control(tokens)
        elif equals is not None:
            self._assign(tokens[:equals], tokens[equals + 1 :], first.line)
        elif first.kind == "name" and first.text not in self.roots:
            # A script takes no arguments, so a call that has some is a function's.
            is_function = len(tokens) > 3 and tokens[1].text == "("
            if not is_function and first.text not in _HARMLESS_COMMANDS:
                raise _refusal(first, "may be a script that changes variables")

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
        self.straight = False
        last = max((k for k, token in enumerate(tokens) if token.text == "="), default=0)
        if tokens[0].text in ("global", "persistent", "catch"):
            last = len(tokens)
        elif len(tokens) > 2 and tokens[-1].kind == "name" and tokens[-2].text == ")":
            raise _refusal(tokens[-1], "may be a script that changes variables")
        for token in tokens[1:last]:
            if token.kind == "name":
                self._set([token.text], _changed(token.line))

    def _clear(self, tokens: list[Token]) -> bool:
        words = [t.text.strip("'\"") for t in tokens[1:] if t.text not in ("(", ")", ",")]
        if words in ([], ["all"], ["-", "all"], ["variables"]):
            words = list(self.roots)
        elif not all(word.isidentifier() for word in words):
            return False
        if words and not self.straight:
            return False
        for word in words:
            self.roots.pop(word, None)
        return True

    def _assign(self, target: list[Token], value: list[Token], line: int) -> None:
        if not target or not value:
            raise InputError(f"line {line}: the assignment is unfinished")
        path = _path(target)
        if self.straight and path and len(target) == 2 * len(path) - 1:
            self._set(path, self._value(value))
            return
        changed = _changed(line)
        if path:
            self._set(path, changed)
        elif target[0].text == "[":
            for k, token in enumerate(target[1:], 1):
                if token.kind == "name" and target[k - 1].text != ".":
                    self._set([token.text], changed)
        else:
            raise _refusal(target[0], "cannot be assigned to")

    def _value(self, tokens: list[Token]) -> Any:
        try:
            return self.literals.read(tokens) or Unusable("is empty")
        except NotLiteralError as error:
            return Unusable(f"is not a literal ({error}); {_ADVICE}")
        except InputError as error:
            return Unusable(f"cannot be read: {error}")

    def _set(self, path: list[str], value: Any) -> None:
        name, family = ".".join(path), self.roots.setdefault(path[0], {})
        if (
            len(path) > limits.MAX_NESTING
            or max(len(family), len(self.roots)) > limits.MAX_SCRIPT_VARIABLES
        ):
            raise InputError(
                f"it passes the limit of {limits.MAX_SCRIPT_VARIABLES:,} variables or fields, "
                f"or of {limits.MAX_NESTING} levels"
            )
        for field in [field for field in family if field.startswith(name + ".")]:
            del family[field]
        family[name] = value


def _changed(line: int) -> Unusable:
    return Unusable(f"is changed, or assigned after a loop or a branch, on line {line}; {_ADVICE}")


def _refusal(token: Token, cause: str) -> InputError:
    return InputError(f"line {token.line}: {token.text[:40]!r} {cause}; {_ADVICE}")


def _find_equals(tokens: list[Token]) -> int | None:
    depth = 0
    for k, token in enumerate(tokens):
        if token.kind == "symbol":
            if token.text == "=" and depth == 0:
                return k
            depth += (token.text in "([{") - (token.text in ")]}")
    return None


def _path(tokens: list[Token]) -> list[str]:
    """The names in the ``plant.inner.A`` with which these tokens start."""
    path: list[str] = []
    for k in range(0, len(tokens), 2):
        if tokens[k].kind != "name" or (k and tokens[k - 1].text != "."):
            break
        path.append(tokens[k].text)
    return path


def _is_harmless_command(tokens: list[Token]) -> bool:
    return tokens[0].text in _HARMLESS_COMMANDS and (len(tokens) == 1 or tokens[1].text != "(")


def _is_stepped(tokens: list[Token], k: int) -> bool:
    """Whether Octave's ++ or -- stands next to this name, or at the end of its statement."""
    pairs = (tokens[max(k - 2, 0) : k], tokens[k + 1 : k + 3], tokens[-2:])
    return any("".join(token.text for token in pair) in ("++", "--") for pair in pairs)
