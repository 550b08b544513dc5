"""Command lines as the user's shell writes them: a POSIX shell's, or that of Windows."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

# What both cmd.exe and PowerShell pass on as it stands. A comma would split a word in PowerShell.
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
# Windows' rule for a program's arguments: a backslash is special only in a run before a quote.
_WINDOWS_PIECE = re.compile(r'(?P<slashes>\\*)"|(?P<space>[ \t]+)|.', re.DOTALL)


def on_windows() -> bool:
    return sys.platform == "win32"


def join(words: Iterable[str | os.PathLike[str]]) -> str:
    """A command to suggest, quoted so that the user can paste it into their shell."""
    texts = [os.fspath(word) for word in words]
    if on_windows():
        return " ".join(map(_quote_for_windows, texts))
    return shlex.join(texts)


def split(command: str) -> list[str]:
    """The words of a command, without their quotes. Raises ValueError if a quote is left open."""
    if on_windows():
        return _split_for_windows(command)
    return shlex.split(command)


def _quote_for_windows(word: str) -> str:
    """Double quotes, which are the only ones that cmd.exe knows.

    Inside them cmd.exe still expands %NAME%, and PowerShell $NAME. No spelling prevents both.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word)
    escaped = doubled.replace('"', '\\"')
    return f'"{escaped}"'


def _split_for_windows(command: str) -> list[str]:
    words: list[str] = []
    in_word = False
    in_quotes = False
    for piece in _WINDOWS_PIECE.finditer(command):
        if piece["space"] and not in_quotes:
            in_word = False
            continue
        if not in_word:
            words.append("")
            in_word = True
        if piece["slashes"] is None:
            words[-1] += piece[0]
            continue
        pairs, escapes_the_quote = divmod(len(piece["slashes"]), 2)
        words[-1] += "\\" * pairs
        if escapes_the_quote:
            words[-1] += '"'
        else:
            in_quotes = not in_quotes
    if in_quotes:
        raise ValueError("No closing quotation")
    return words
