"""The base of every table in a study, and what is wrong with one in its user's words."""

import typing
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from bmidas_core.errors import InputError, suggest

AnySettings = TypeVar("AnySettings", bound=BaseModel)


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def validated_settings(kind: type[AnySettings], keys: Any, place: str = "") -> AnySettings:
    try:
        return kind.model_validate(keys)
    except ValidationError as error:
        raise InputError(place + describe_problem(error, kind)) from None


def describe_problem(error: ValidationError, root: type[BaseModel]) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the news.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = [part for part in problem["loc"] if part not in ("int", "str", "constrained-float", "[key]")]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key}: {suggest(str(path[-1]), _keys_beside(root, path))}"
    if problem["type"] == "missing":
        return f"{key} is missing"
    message = problem["msg"].removeprefix("Value error, ")
    given = "" if problem["type"] == "value_error" else f", not {str(problem['input'])[:60]!r}"
    return f"{key}: {message}{given}" if key else message


def _keys_beside(table: Any, path: list[Any]) -> list[str]:
    def inner(kind: Any) -> Any:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
        return next(filter(None, map(inner, typing.get_args(kind))), None)

    named = False
    for part in path[:-1]:
        if named or isinstance(part, int):
            named = False
            continue
        kind = table.model_fields[part].annotation
        table, named = inner(kind), typing.get_origin(kind) is dict
    return list(table.model_fields)


def merged(inherited: Any, own: Any) -> Any:
    """Tables merge key by key, and lists of named tables name by name. Anything else is replaced."""
    if isinstance(inherited, dict) and isinstance(own, dict):
        return inherited | {key: merged(inherited.get(key), value) for key, value in own.items()}
    if _named_tables(inherited) and _named_tables(own):
        return list(merged(*({str(item["name"]): item for item in items} for items in (inherited, own))).values())
    return own


def _named_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) and "name" in item for item in value)
