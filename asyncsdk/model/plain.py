"""Values as plain dicts, for JSON and for data frames."""

from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from typing import Any, get_args, overload

from msgspec import Raw, Struct, structs

from asyncsdk.errors import InvalidRequest
from asyncsdk.model.amounts import plain


def kinds_in(union: object) -> dict[str, Any]:
    """The classes of a union, by the names that `to_dict` gives them."""
    return {kind.__name__: kind for kind in get_args(union)}


@overload
def to_dict(value: Struct | Mapping[str, Any]) -> dict[str, Any]: ...
@overload
def to_dict(value: list[Any] | tuple[Any, ...]) -> list[Any]: ...
def to_dict(value: object) -> Any:
    """What `json.dumps` takes: a value's fields, with the name of its class under "event".

    Amounts become decimal strings with every digit and no exponent. A list or a dict of values
    gives a list or a dict of the same. Raises InvalidRequest for what JSON cannot hold.
    """
    match value:
        case Enum():
            return value.value
        case str() | int() | float() | None:
            return value
        case Decimal():
            return plain(value)
        case Struct():
            return {"event": type(value).__name__, **to_dict(structs.asdict(value))}
        case Mapping():
            return {name: to_dict(item) for name, item in value.items()}
        case list() | tuple():
            return [to_dict(item) for item in value]
        case bytes() | Raw():
            return bytes(value).decode(errors="backslashreplace")
    raise InvalidRequest(f"to_dict takes the SDK's values, not a {type(value).__name__}")
