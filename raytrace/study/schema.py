"""Checks plain tables against dataclasses, and words the first fault for the person who typed them."""

import dataclasses
import json
import types
import typing
from typing import Any, TypeVar

import pydantic

from raytrace.errors import InputError, suggestion

Kind = TypeVar("Kind")

_EXPECTED = {"float": "a number", "int": "a whole number", "string": "text in quotes", "bool": "true or false"}
_EXPECTED |= {"list": "a list", "is": "a list", "dict": "a table", "dataclass": "a table"}


def validate(kind: type[Kind], tables: Any) -> Kind:
    """`tables` as an instance of the dataclass `kind`, with no unknown key and no value of a wrong type."""
    adapter = pydantic.TypeAdapter(tuple[kind], config=pydantic.ConfigDict(extra="forbid", strict=True))  # type: ignore[valid-type]
    try:
        # Strict mode reads a table as a dataclass only from JSON.
        return adapter.validate_json(json.dumps([tables], default=str))[0]
    except pydantic.ValidationError as error:
        # A misspelt key also makes the right one missing, and is the better clue.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "unexpected_keyword_argument")
        raise InputError(_message(kind, fault)) from None


def _message(kind: type, fault: Any) -> str:
    location = _keys(kind, fault["loc"][1:])
    place = _place(location[:-1])
    if fault["type"] == "unexpected_keyword_argument":
        known = [field.name for field in dataclasses.fields(_members(_type_at(kind, location[:-1]))[0])]
        return f"{place}unknown key {location[-1]!r}. {suggestion(str(location[-1]), known)}"
    if fault["type"] == "missing":
        return f"{place}{location[-1]!r} is missing. Add it."
    if fault["type"] == "value_error":
        return f"{_place(location)}{fault['ctx']['error']}"
    expected = _EXPECTED.get(fault["type"].split("_")[0], "something else")
    found = "a table" if isinstance(fault["input"], dict) else repr(fault["input"])[:60]
    return f"{_place(location)}expected {expected}, not {found}."


def _keys(kind: type, location: tuple[str | int, ...], before: tuple[str | int, ...] = ()) -> tuple[str | int, ...]:
    """The location without the name that pydantic adds for the member of a union."""
    for count in range(len(location)):
        members = _members(_type_at(kind, location[:count]))
        if len(members) > 1:
            return _keys(members[0], location[count + 1 :], before + location[:count])
    return before + location


def _place(location: tuple[str | int, ...]) -> str:
    text = "".join(f" no. {key + 1}" if isinstance(key, int) else f".{key}" for key in location)
    return f"{text[1:]}: " if text else ""


def _type_at(kind: Any, location: tuple[str | int, ...]) -> Any:
    for key in location:
        kind = _members(kind)[0]
        if dataclasses.is_dataclass(kind):
            kind = typing.get_type_hints(kind).get(str(key))
        else:
            kind = (typing.get_args(kind) or (None,))[-1]
    return kind


def _members(kind: Any) -> list[Any]:
    """Of a union, those but None."""
    if typing.get_origin(kind) not in (types.UnionType, typing.Union):
        return [kind]
    return [member for member in typing.get_args(kind) if member is not type(None)]
