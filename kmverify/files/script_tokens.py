"""Splitting a MATLAB or Octave script into statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from kmoracle import InputError
from kmverify.files.limits import MAX_LINES, MAX_NESTING, MAX_TOKENS
from kmverify.files.source import MINUS_SIGNS, replace_all

DEPTH_CHANGE = {**dict.fromkeys("([{", 1), **dict.fromkeys(")]}", -1)}  # at each bracket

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
_ENDS_A_STATEMENT = (";", ",", "\n")
_ENDS_A_VALUE = (")", "]", "}", "'", ".'")


class Token(NamedTuple):
    kind: str  # number, name, string or symbol
    text: str
    spaced: bool  # whether a space comes before it, which matters between brackets
    line: int


def spell(tokens: list[Token]) -> str:
    """A statement as text again."""
    return "".join(f" {token.text}" if token.spaced else token.text for token in tokens).strip()


def statements(text: str, comments: list[str] | None = None) -> Iterator[list[Token]]:
    """The statements of a script, with continued lines joined. Comments go to ``comments``."""
    scanner = _Scanner(replace_all(text, _TYPOGRAPHY), [] if comments is None else comments)
    tokens: list[Token] = []
    opened: list[Token] = []
    while (token := scanner.next_token()) is not None:
        if token.text == '"' or (token.text == "'" and not _is_transpose(tokens, opened, token)):
            token = scanner.string_from(token)
        elif token.text in _ENDS_A_STATEMENT and not opened:
            if tokens:
                yield tokens
            tokens = []
            continue
        elif token.text in DEPTH_CHANGE:
            _track(opened, token)
        tokens.append(token)
    if opened:
        raise InputError(f"line {opened[-1].line}: the {opened[-1].text} is never closed")
    if tokens:
        yield tokens


class _Scanner:
    """Steps through the text, past its comments and its marks of continuation."""

    def __init__(self, text: str, comments: list[str]) -> None:
        self.text = text
        self.comments = comments
        self.position = 0
        self.line = 1
        self.count = 0

    def next_token(self) -> Token | None:
        """The next number, name or symbol. A quote comes as a symbol."""
        continued = False
        while self.count < MAX_TOKENS:
            self.count += 1
            match = _TOKEN.match(self.text, self.position)
            if match is None or match.lastgroup in (None, "space"):
                return None
            kind = str(match.lastgroup)
            self.position = match.end()
            if kind == "comment":
                self._pass_comment(match, continued)
            elif kind == "continuation":
                self.comments.append(match[kind].strip(". \n"))
                self.line += 1
                continued = True
            else:
                token = Token(kind, match[kind], continued or bool(match["space"]), self.line)
                if token.text == "\n":
                    self.line += 1
                return token
        raise InputError(f"it is longer than the limit of {MAX_TOKENS:,} numbers and symbols")

    def string_from(self, quote: Token) -> Token:
        """The string that the quote just taken opens."""
        string = _string(self.text, self.position - 1)
        if string is None:
            raise InputError(f"line {self.line}: a quote is never closed")
        self.position = string.end()
        return quote._replace(kind="string", text=string[0])

    def _pass_comment(self, match: re.Match[str], continued: bool) -> None:
        if match["comment"][1:2] == "{" and _BLOCK_MARK.match(self.text, match.start()):
            self.position = _end_of_block(self.text, match.start(), self.line)
        comment = self.text[match.start("comment") : self.position]
        self.comments += comment.split("\n", MAX_LINES)
        self.line += comment.count("\n")
        if continued and self.text.startswith("\n", self.position):  # the statement goes on below
            self.position += 1
            self.line += 1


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
    if escaped is None or _AFTER_A_PATH.match(text, plain.end()):
        return plain
    return escaped


def _is_transpose(tokens: list[Token], opened: list[Token], quote: Token) -> bool:
    if not tokens or (tokens[-1].kind == "symbol" and tokens[-1].text not in _ENDS_A_VALUE):
        return False
    if not quote.spaced:
        return True
    # After a space, a quote starts text between brackets, and in a command such as disp 'done'.
    if opened:
        return opened[-1].text == "("
    return len(tokens) > 1 and tokens[1].kind == "symbol"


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
