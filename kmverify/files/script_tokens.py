"""Splitting a MATLAB or Octave script into statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kmoracle import InputError
from kmverify.files.limits import MAX_NESTING, MAX_TOKENS
from kmverify.files.source import MINUS_SIGNS, replace_all

_TOKEN = re.compile(
    r"(?P<space>[^\S\n]*+)(?:"
    r"(?P<number>(?:[0-9]++(?:\.(?![*/\\^']|\.\.)[0-9]*+)?|\.[0-9]++)"
    r"(?:[eEdD][+-]?[0-9]++)?[ijIJ]?+(?!\w))"
    r"|(?P<name>\w++)"
    r"|(?P<comment>[%#].*)"
    r"|(?P<continuation>\.\.\..*\n?)"
    r"|(?P<symbol>\.'|[=~!<>]=|\n|.)|\Z)"
)
_BLOCK_MARK = re.compile(r"^[^\S\n]*+[%#]([{}])[^\S\n]*+$", re.MULTILINE)
_STRINGS = {quote: re.compile(f"{quote}(?:[^{quote}\\n]|{quote * 2})*+{quote}") for quote in "'\""}
_OCTAVE_STRING = re.compile(r'"(?:[^"\\\n]|""|\\.)*+"')
_AFTER_A_PATH = re.compile(r' *+(?:[;,)\]}+](?:[^"%\n]|"[^"\n]*+")*+)?(?:(?<!")%|\n|\Z)')
_LONGEST_PATH = 500  # with the rest of its line
_TYPOGRAPHY = {**dict.fromkeys(MINUS_SIGNS, "-"), "\u2019": "'", "\u2018": "'"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ENDS_A_VALUE = (")", "]", "}", "'", ".'")


class Token(NamedTuple):
    kind: str  # number, name, string or symbol
    text: str
    spaced: bool  # whether a space comes before it, which matters between brackets
    line: int


def statements(text: str) -> Iterator[list[Token]]:
    """The statements of a script, without comments and with continued lines joined."""
    text = replace_all(text, _TYPOGRAPHY)
    tokens: list[Token] = []
    opened: list[Token] = []
    position, line, continued = 0, 1, False
    for _ in range(MAX_TOKENS):
        match = _TOKEN.match(text, position)
        kind = match.lastgroup if match else None
        if match is None or kind is None or kind == "space":
            break
        word, start, position = match[kind], match.start(kind), match.end()
        if kind == "comment":
            if word[1:2] == "{" and _BLOCK_MARK.match(text, match.start()):
                position = _end_of_block(text, match.start(), line)
                line += text.count("\n", start, position)
            if continued and text.startswith("\n", position):
                position, line = position + 1, line + 1
            continue
        if kind == "continuation":
            continued, line = True, line + 1
            continue
        spaced, continued = continued or start > match.start(), False
        if word == '"' or (word == "'" and not _is_transpose(tokens, opened, spaced)):
            string = _string(text, start)
            if string is None:
                raise InputError(f"line {line}: a quote is never closed")
            kind, word, position = "string", string[0], string.end()
        token = Token(kind, word, spaced, line)
        if kind == "symbol":
            line += word == "\n"
            if word in ";,\n" and not opened:
                if tokens:
                    yield tokens
                tokens = []
                continue
            if word in "([{)]}":
                _track(opened, token)
        tokens.append(token)
    else:
        raise InputError(f"it is longer than the limit of {MAX_TOKENS:,} numbers and symbols")
    if opened:
        raise InputError(f"line {opened[-1].line}: the {opened[-1].text} is never closed")
    if tokens:
        yield tokens


def _string(text: str, start: int) -> re.Match[str] | None:
    r"""``\"`` ends a string in MATLAB, as in a Windows path, but not in Octave.

    Where that matters, MATLAB's reading is taken if the rest of the line makes sense after it.
    """
    plain = _STRINGS[text[start]].match(text, start)
    if plain is None or text[start] == "'" or '\\"' not in plain[0]:
        return plain
    escaped = _OCTAVE_STRING.match(text, start)
    end = start + _LONGEST_PATH
    if end < len(text) and text.find("\n", start, end) < 0:
        return escaped
    return plain if not escaped or _AFTER_A_PATH.match(text, plain.end()) else escaped


def _is_transpose(tokens: list[Token], opened: list[Token], spaced: bool) -> bool:
    if not tokens or (tokens[-1].kind == "symbol" and tokens[-1].text not in _ENDS_A_VALUE):
        return False
    if not spaced:
        return True
    # After a space, a quote starts text between brackets, and in a command such as disp 'done'.
    return opened[-1].text == "(" if opened else len(tokens) > 1 and tokens[1].kind == "symbol"


def _track(opened: list[Token], bracket: Token) -> None:
    if bracket.text in _CLOSERS:
        opened.append(bracket)
        if len(opened) > MAX_NESTING:
            raise InputError(
                f"line {bracket.line}: brackets nest deeper than the limit of {MAX_NESTING}"
            )
    elif not opened or _CLOSERS[opened.pop().text] != bracket.text:
        raise InputError(f"line {bracket.line}: the {bracket.text} has no bracket to close")


def _end_of_block(text: str, start: int, line: int) -> int:
    """Where the block comment that opens here ends. Such comments nest."""
    depth = 0
    for mark in _BLOCK_MARK.finditer(text, start):
        depth += 1 if mark[1] == "{" else -1
        if depth == 0:
            return mark.end()
        if depth > MAX_NESTING:
            raise InputError(f"line {line}: comments nest deeper than the limit of {MAX_NESTING}")
    raise InputError(f"line {line}: the block comment is never closed")
