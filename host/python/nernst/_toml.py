"""Python's values as a model file has them."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping

import numpy as np


def _is_quantity(value: object) -> bool:
    return (
        isinstance(value, tuple)
        and len(value) == 2
        and isinstance(value[0], numbers.Real)
        and isinstance(value[1], str)
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _quoted(str(key))


def _word(value: object) -> str | None:
    """The text of a single value; None for a list or a table."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(value) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, tuple) and _is_quantity(value):
        return f"{_word(value[0])} {value[1]}"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return None
    raise TypeError(f"a model cannot hold {value!r}; give text, a number, a (number, unit) pair, a list or a dict")


def inline(value: object) -> str:
    word = _word(value)
    if word is not None:
        return word if isinstance(value, numbers.Real | np.bool_) else _quoted(word)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {inline(entry)}" for key, entry in value.items()) + " }"
    assert isinstance(value, Iterable)
    return "[" + ", ".join(map(inline, value)) + "]"


def override(value: object) -> str:
    """As it would follow `--set NAME=`."""
    word = _word(value)
    return inline(value) if word is None else word


def document(table: Mapping[str, object], path: str = "", depth: int = 0) -> str:
    """The first two levels get headers, so that an error quotes a short line."""
    nested = {key: entry for key, entry in table.items() if isinstance(entry, Mapping) and depth < 2}
    lines = [f"{_key(key)} = {inline(entry)}\n" for key, entry in table.items() if key not in nested]
    for key, entry in nested.items():
        lines += [f"\n[{path}{_key(key)}]\n", document(entry, f"{path}{_key(key)}.", depth + 1)]
    return "".join(lines)
