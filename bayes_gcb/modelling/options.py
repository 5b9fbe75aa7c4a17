"""Checking a card's options against the annotations of a family's `Options`."""

import typing
from collections.abc import Mapping
from typing import Any, Literal

from bayes_gcb.errors import InputError, unknown_name


def build_options(kind: type, given: Mapping[str, Any]) -> Any:
    """Make an `Options` of this kind, refusing unknown names and wrong types."""
    hints = typing.get_type_hints(kind)
    checked = {}
    for name, value in given.items():
        if name not in hints:
            raise unknown_name("option", name, hints)
        checked[name] = _checked(name, value, hints[name])
    return kind(**checked)


def _checked(name: str, value: Any, hint: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        choice = str(value).strip().lower().replace(" ", "")
        if choice not in arguments:
            raise unknown_name(f"value of option '{name}':", value, arguments)
        return choice
    if origin is tuple and isinstance(value, str):
        value = [value]
    if origin is tuple and isinstance(value, list | tuple) and value:
        return tuple(_checked(name, item, arguments[0]) for item in value)
    if origin is dict and isinstance(value, Mapping):
        return {str(key): _checked(name, item, arguments[1]) for key, item in value.items()}
    if type(value) is hint or (hint is float and type(value) is int):
        return hint(value)
    wanted = {
        bool: "true or false",
        int: "a whole number",
        float: "a number",
        str: "text",
        tuple: "a list",
        dict: "a table",
    }
    raise InputError(f"option '{name}' must be {wanted[origin or hint]}, not {value!r}.")
