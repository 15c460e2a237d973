"""Bytes from a venue to structs, exactly and within limits.

Venues spell one field as a number, a string, "" or null, even within one reply. A wire struct
declares such a field with one of the types below and gets one Python type back.
"""

import logging
import zlib
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import msgspec

from asyncsdk.model.amounts import is_plausible
from asyncsdk.model.amounts import require_plausible as require_plausible

log = logging.getLogger("asyncsdk")

T = TypeVar("T")
U = TypeVar("U")

MAX_FRAME_BYTES = 4 * 2**20
MAX_INFLATED_BYTES = 16 * 2**20
MAX_REPLY_BYTES = 64 * 2**20
MAX_NESTING = 64
MAX_ID_LENGTH = 200
MAX_TIME = 5 * 10**13  # milliseconds either side of 1970, so that datetime takes every time

GZIP_START = 0x1F  # no JSON begins so

# Everything that reading a malformed payload can raise.
MALFORMED = (msgspec.MsgspecError, ValueError, ArithmeticError, RecursionError)


class _FieldType(type):
    """msgspec checks a hook's result with isinstance. Every result passes, at a builtin's speed."""

    __instancecheck__ = staticmethod(id)  # type: ignore[assignment]


if TYPE_CHECKING:
    Amount: TypeAlias = Decimal
    AmountOrZero: TypeAlias = Decimal
    MaybeAmount: TypeAlias = Decimal | None
    Id: TypeAlias = str
    MaybeId: TypeAlias = str | None
    Integer: TypeAlias = int
    MaybeInteger: TypeAlias = int | None
    Time: TypeAlias = int
    MaybeTime: TypeAlias = int | None
else:
    Amount = _FieldType("Amount", (), {})
    AmountOrZero = _FieldType("AmountOrZero", (), {})
    MaybeAmount = _FieldType("MaybeAmount", (), {})
    Id = _FieldType("Id", (), {})
    MaybeId = _FieldType("MaybeId", (), {})
    Integer = _FieldType("Integer", (), {})
    MaybeInteger = _FieldType("MaybeInteger", (), {})
    Time = _FieldType("Time", (), {})
    MaybeTime = _FieldType("MaybeTime", (), {})


def _read_amount(value: object) -> Decimal:
    if type(value) in (str, int, Decimal):
        try:
            amount = Decimal(value)  # type: ignore[arg-type]
        except ArithmeticError:
            pass
        else:
            if is_plausible(amount):
                return amount
    raise ValueError(f"Expected an amount, got {value!r:.40}")


_recall_amount = lru_cache(maxsize=1024)(_read_amount)


def _amount(value: object) -> Decimal:
    """Lists repeat their ticks, minimums and zeros, so each text is read and checked once."""
    if type(value) is str and len(value) < 50:
        return _recall_amount(value)
    return _read_amount(value)


def _amount_or_zero(value: object) -> Decimal:
    if type(value) is str and len(value) < 50:
        return _recall_amount(value or "0")
    return _read_amount(0 if value is None else value)


def _id(value: object) -> str:
    if type(value) in (str, int) and 0 < len(text := str(value)) <= MAX_ID_LENGTH:
        return text
    raise ValueError(f"Expected an id, got {value!r:.40}")


def _whole(limit: int, what: str) -> Callable[[object], int]:
    def read(value: object) -> int:
        number = value if type(value) is int else int(_id(value))
        if not -limit <= number <= limit:
            raise ValueError(f"Expected {what}, got {value!r:.40}")
        return number

    return read


_integer = _whole(2**63 - 1, "an integer of 64 bits")
_time = _whole(MAX_TIME, "a time")


def _maybe(read: Callable[[object], T]) -> Callable[[object], T | None]:
    return lambda value: None if value is None or value == "" else read(value)


# For a field declared as `Any`, where only a few of a long list's numbers are wanted.
maybe_amount = _maybe(_amount)
maybe_integer = _maybe(_integer)

_READERS: dict[object, Callable[[object], object]] = {
    Amount: _amount,
    AmountOrZero: _amount_or_zero,
    MaybeAmount: maybe_amount,
    Id: _id,
    MaybeId: _maybe(_id),
    Integer: _integer,
    MaybeInteger: maybe_integer,
    Time: _time,
    MaybeTime: _maybe(_time),
}


def _read_field(field_type: type, value: object) -> object:
    if field_type not in _READERS:
        raise TypeError(f"Cannot decode into {field_type!r}")
    return _READERS[field_type](value)


def _build_decoder(shape: Any) -> "msgspec.json.Decoder[Any]":
    shape = Any if shape is object else shape
    return msgspec.json.Decoder(shape, dec_hook=_read_field, float_hook=_amount)


# The decoder of a type, built once. Even an untyped number is bounded, and never becomes a float.
decoder: "Callable[[Any], msgspec.json.Decoder[Any]]" = lru_cache(maxsize=1024)(_build_decoder)


def row_of(shape: type) -> msgspec.Meta:
    """Notes on a `Raw` what it is decoded into later, for `asyncsdk check`."""
    return msgspec.Meta(extra={"row": shape})


def decode_rows(rows: Iterable[msgspec.Raw], shape: type[T]) -> list[T]:
    """Decode a list of markets or coins, leaving out odd rows. Never for orders or fills."""
    return convert_rows(rows, shape, lambda row: row)


def convert_rows(rows: Iterable[msgspec.Raw], shape: type[T], convert: Callable[[T], U]) -> list[U]:
    """Like `decode_rows`, and a row that `convert` cannot read is left out too."""
    decode, converted = decoder(shape).decode, []
    for row in rows:
        try:
            converted.append(convert(decode(row)))
        except MALFORMED as error:
            text = bytes(row)[:80].decode(errors="replace")
            log.warning("left out the unreadable %s %r: %.200r", shape.__name__, text, str(error))
    return converted


def gunzip(frame: bytes) -> bytes:
    inflater = zlib.decompressobj(wbits=31)
    try:
        inflated = inflater.decompress(frame, MAX_INFLATED_BYTES + 1)
    except zlib.error as error:
        raise ValueError(f"broken gzip: {error}") from None
    if len(inflated) > MAX_INFLATED_BYTES:
        raise ValueError(f"larger than the limit of {MAX_INFLATED_BYTES} bytes after gunzip")
    if not inflater.eof:
        raise ValueError("truncated gzip")
    return inflated


_SHORT = 1024  # bytes, where counting is quicker than translating
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_ONE_BRACKET = bytes.maketrans(b"{}", b"[]")


def check_nesting(payload: bytes, most_marks: int = MAX_REPLY_BYTES) -> None:
    """Refuse JSON nested deeper than MAX_NESTING, before a decoder recurses into it."""
    if len(payload) < _SHORT and payload.count(b"{") + payload.count(b"[") <= MAX_NESTING:
        return
    if b"\\" in payload:
        payload = payload.replace(b"\\\\", b"").replace(b'\\"', b"")
    structure = payload.translate(_ONE_BRACKET, _NOT_STRUCTURE)
    if len(structure) > most_marks:  # the passes below would hold up the event loop
        raise ValueError(f"more than the limit of {most_marks} brackets and quotes")
    brackets = structure.translate(None, b'"')
    if len(brackets) <= MAX_NESTING:
        return
    if len(structure) - len(brackets) != 2 * structure.count(b'""'):  # some are inside strings
        brackets = b"".join(structure.split(b'"')[::2])
    for _ in range(MAX_NESTING):  # each pass removes the innermost level
        shallower = brackets.replace(b"[]", b"")
        if len(shallower) == len(brackets):
            break
        brackets = shallower
    if b"[]" in brackets or brackets.count(b"[") > MAX_NESTING:
        raise ValueError(f"JSON nested deeper than the limit of {MAX_NESTING} levels")
