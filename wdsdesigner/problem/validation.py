"""Pydantic's findings in plain words."""

import typing
from typing import Any

from pydantic import BaseModel, ValidationError

from ..base.errors import suggestion
from .values import KeyPath, SpecError


def first_fault(error: ValidationError, model: type[BaseModel], data: Any) -> SpecError:
    """An unknown key comes first, since a misspelt key also shows as a missing one."""
    faults = [(_in_data(fault["loc"], data), fault) for fault in error.errors()]
    key, fault = max(faults, key=lambda f: (f[1]["type"] == "extra_forbidden", len(f[0])))
    name = next((part for part in reversed(key) if isinstance(part, str)), "")
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, key[:-1])
        hint = suggestion(name, known) or f" Known keys: {', '.join(known) or 'none'}."
        return SpecError(key, f'unknown key "{name}".{hint}')
    if fault["type"] == "missing":
        return SpecError(key, f'the key "{fault["loc"][-1]}" is missing.')
    wanted = [other["msg"] for at, other in faults if at == key]
    cause = " or ".join(dict.fromkeys(_plainly(message) for message in wanted))
    if fault["type"] == "value_error":
        return SpecError(key, f"{name}: {cause}." if name else f"{cause}.")
    if fault["type"] == "too_short":
        return SpecError(key, f"{name} is empty.")
    return SpecError(key, f"{name} should be {cause}, not {str(fault['input'])[:60]!r}.")


def _plainly(message: str) -> str:
    message = message.removeprefix("Value error, ").removeprefix("Input should be ")
    message = message.split(", unable to")[0].split(" or instance of")[0]
    for theirs, ours in (("tuple", "list"), ("dictionary", "table"), ("valid ", "")):
        message = message.replace(theirs, ours)
    return message.replace("a integer", "a whole number")


def _in_data(location: KeyPath, data: Any) -> KeyPath:
    """The location without the names of union members."""
    key: list[str | int] = []
    for part in location:
        in_table = isinstance(data, dict) and part in data
        if in_table or (isinstance(data, list | tuple) and isinstance(part, int)):
            data = data[part]
            key.append(part)
    return tuple(key)


def _keys_at(model: type[BaseModel], key: KeyPath) -> list[str]:
    is_entry_name, models = False, [model]
    for part in key:
        if isinstance(part, int):
            models = models[:1]
        elif is_entry_name:
            is_entry_name = False
        elif part in models[-1].model_fields:
            annotation = models[-1].model_fields[part].annotation
            is_entry_name = typing.get_origin(annotation) is dict
            models = _models_in(annotation) or models
    return list(models[-1].model_fields)


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    """Where there are two, the first is that of a list's rows, and the last that of a table."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in typing.get_args(annotation) for model in _models_in(part)]
