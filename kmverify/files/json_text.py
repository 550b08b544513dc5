"""Strict JSON, laid out so that each row of a matrix is one line."""

import json
from typing import Any


def dumps(value: Any) -> str:
    return _layout(value, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    members = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    )
    if not any(isinstance(member, dict | list) for member in members) and (indent or not members):
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{json.dumps(str(key))}: {_layout(item, inner)}" for key, item in value.items()]
    else:
        lines = [_layout(item, inner) for item in value]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"
