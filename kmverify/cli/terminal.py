"""What a shell and a console do for us elsewhere, and leave undone on Windows."""

import codecs
import glob
import os
import sys
import unicodedata

from kmverify.files import shell

_SPELL_OUT = "kmverify.spell_out"
_SYMBOLS = {
    "‖": "||", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "√": "sqrt", "∞": "inf", "→": "->",
    "×": "x", "·": "*", "⋅": "*", "±": "+/-", "−": "-", "…": "...", "λ": "lambda", "Λ": "Lambda",
    "⁻": "^-", "ᵀ": "^T", "ᴴ": "^H", "²": "^2", "³": "^3",
}  # fmt: skip


def tolerate_any_character() -> None:
    """Spell out what the output's encoding lacks, such as λ in Windows-1252, and do not fail."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_SPELL_OUT)


def expand_wildcards(arguments: list[str]) -> list[str]:
    """The arguments with each pattern such as ``*.json`` replaced by the files that match it.

    A POSIX shell has done so already. Those of Windows leave it to the program.
    """
    if not shell.on_windows():
        return arguments
    return [name for argument in arguments for name in _matches(argument)]


def _matches(argument: str) -> list[str]:
    if argument.startswith("-") or not ("*" in argument or "?" in argument):
        return [argument]
    # Brackets are no wildcards on Windows, and here they hold typed matrices.
    pattern = os.path.expanduser(argument).replace("[", "[[]")
    names = sorted(glob.glob(pattern, recursive=True))
    return names if names else [argument]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:  # as in GREEK SMALL LETTER OMEGA
        return words[3].lower() if words[1] == "SMALL" else words[3].title()
    plain = unicodedata.normalize("NFKC", character)  # an index comes level with its name
    return plain.encode("ascii", "backslashreplace").decode()
