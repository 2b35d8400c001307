"""The checked fields of model.json."""

import math
from collections.abc import Callable
from typing import Any


class FieldError(Exception):
    """Says what is wrong, without the file's name."""


def is_number(value: Any) -> bool:
    # The bound refuses NaN and infinity, and keeps products of fields finite.
    return type(value) in (int, float) and abs(value) < 1e100


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def are_names(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value)) and len(set(value)) == len(value)


_KINDS: dict[str, Callable[[Any], bool]] = {
    "a number": is_number,
    "a positive number": lambda value: is_number(value) and value > 1e-100,
    "a count": lambda value: is_number(value) and value == math.floor(value) and value >= 0,
    "text": _is_text,
    "text or null": lambda value: value is None or _is_text(value),
    "two numbers or null": lambda value: value is None or (_KINDS["a list of numbers"](value) and len(value) == 2),
    "a list": lambda value: isinstance(value, list),
    "an object": lambda value: isinstance(value, dict),
    "a list of numbers": lambda value: isinstance(value, list) and bool(value) and all(map(is_number, value)),
    "a list of positive numbers": lambda value: (
        isinstance(value, list) and all(map(_KINDS["a positive number"], value))
    ),
    "a list of counts": lambda value: isinstance(value, list) and all(map(_KINDS["a count"], value)),
    "true or false": lambda value: isinstance(value, bool),
    "a list of distinct names": are_names,
}


def field(entry: Any, key: str, kind: str | tuple[str, ...]) -> Any:
    return field_of_each([entry], key, kind)[0]


def field_of_each(entries: list[Any], key: str, kind: str | tuple[str, ...]) -> list[Any]:
    values = [entry.get(key) if isinstance(entry, dict) else None for entry in entries]
    if not all(map(_KINDS[kind] if isinstance(kind, str) else kind.__contains__, values)):
        raise FieldError(f"{key!r} must be {kind if isinstance(kind, str) else ' or '.join(kind)}")
    return values
