"""Bitrue's user-stream events, decoded only as far as the ledger needs.

Making a `Decimal` and bounding it is the dearest part of a frame. So a balance's changes are
skipped, and the other amounts stay text until they are applied. Prices and sizes go through
`AMOUNTS`: they come again in each of an order's frames, and most of them in the next order's.
"""

from decimal import Decimal
from typing import Any, ClassVar

from msgspec import Struct, defstruct, field, structs
from msgspec.json import Decoder

from asyncsdk.model.amounts import read_amount
from asyncsdk.venues.bitrue.frames import BalanceEvent, ExecutionReport, Text, Time

_MOST_AMOUNTS = 4096
# As the venue sends them: msgspec looks for each key from the last one that it found.
_REPORT_KEYS = ("i", "E", "iStr", *"IusSoqCpXxznNOYtTlLc")


class _Amounts(dict[Any, Decimal | None]):
    """Amounts by their text. One that is decoded already comes back as it is."""

    def __missing__(self, text: str | Decimal | None) -> Decimal | None:
        if type(text) is Decimal:
            return text  # as a key it would stand for its equals, which have other digits
        if len(self) >= _MOST_AMOUNTS:
            self.clear()
        amount = self[text] = read_amount(text)
        return amount


AMOUNTS = _Amounts()

_Report = defstruct(
    "_Report",
    [
        (
            each.name,
            Text | None if each.type == Decimal | None else each.type,
            field(default=each.default, name=each.encode_name),
        )
        for each in sorted(
            structs.fields(ExecutionReport), key=lambda each: _REPORT_KEYS.index(each.encode_name)
        )
    ],
    namespace={"channel": ExecutionReport.channel},
    tag_field="e",
    tag="ORDER",
    kw_only=True,
    gc=False,
)


class _Balance(Struct, gc=False):
    asset: Text = field(name="a")
    free: Text | None = field(default=None, name="F")
    locked: Text | None = field(default=None, name="L")


class LeanBalances(Struct, gc=False, tag_field="e", tag="BALANCE"):
    channel: ClassVar[str] = BalanceEvent.channel

    balances: tuple[_Balance, ...] = field(name="B")
    event_time: Time | None = field(default=None, name="E")


decode_lean = Decoder(_Report | LeanBalances, strict=False).decode
