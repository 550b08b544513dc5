"""Getting a file's bytes within the size limit, and its text whatever the encoding."""

import codecs
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from kmoracle import InputError
from kmverify.files.limits import MAX_FILE_BYTES

STDIN = "-"
MINUS_SIGNS = "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In Shift JIS, the second byte of a character can be that of a backslash, which would break JSON.
_DOUBLE_BYTE = re.compile(rb'[\x81-\x9f\xe0-\xfc]\\[^"\\/bfnrtu]')
_FENCE = re.compile(r"\s*+```\w*+\n")


def label(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == STDIN else os.fspath(path)


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the place, such as a file's name, before the message of any InputError."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)  # so that it keeps its class and its fields
        raise


def read_bytes(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, or of standard input for ``"-"``."""
    try:
        if path != STDIN:
            with open(os.fspath(path), "rb") as file:
                content = file.read(max_bytes + 1)
        elif sys.stdin is not None:
            content = sys.stdin.buffer.read(max_bytes + 1)
        else:
            content = b""
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(f"cannot read {label(path)}: {cause}") from None
    check_size(content, label(path), max_bytes)
    return content


def check_size(content: bytes, name: str, max_bytes: int = MAX_FILE_BYTES) -> None:
    if len(content) > max_bytes:
        raise InputError(f"{name} is larger than the limit of {max_bytes / 2**20:g} MiB")


def replace_all(text: str, replacements: Mapping[str, str]) -> str:
    """What ``str.translate`` does, but many times faster on text that is not ASCII."""
    if text.isascii():  # as no character that is replaced is
        return text
    for old, new in replacements.items():
        text = text.replace(old, new)
    return text


def decode(content: bytes) -> str:
    """The text of a file, with ``\\n`` for every line ending."""
    text = _characters(content).lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError("it is binary data in no format that kmverify reads")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (fence := _FENCE.match(text)) and text.rstrip().endswith("```"):  # pasted from Markdown
        text = "\n" * fence[0].count("\n") + text.rstrip()[fence.end() : -3]
    if not text or text.isspace():
        raise InputError("it is empty")
    return text


def _characters(content: bytes) -> str:
    """Text that is not Unicode is taken as Windows-1252.

    Code pages agree on the characters that numbers are made of, so the choice can garble a
    description but cannot change a number.
    """
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(f"it is not valid {encoding.upper()} at byte {error.start}") from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        page = "cp932" if _DOUBLE_BYTE.search(content) else "cp1252"
        return content.removeprefix(codecs.BOM_UTF8).decode(page, "replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # With no mark, UTF-16 shows by the zero byte in its first character.
    if content[:1] == b"\0":
        return "utf-16-be"
    if content[1:2] == b"\0":
        return "utf-16-le"
    return None
