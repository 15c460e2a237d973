"""Contracts to the base asset and back, exactly, and what a venue's own sums say of a unit."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import Any, Protocol

from asyncsdk.errors import InvalidRequest
from asyncsdk.model import FuturesMarket, Level, Market, OrderBook, TimeInForce
from asyncsdk.model.amounts import EXACT, trimmed

_TOLERANCE = Decimal("0.01")


def perpetual(
    id: str,
    base: str,
    quote: str,
    size: Decimal,
    *,
    min_contracts: Decimal | None,
    max_contracts: Decimal | None = None,
    **rules: Any,
) -> FuturesMarket:
    """A linear perpetual, from rules that count contracts of `size` each."""
    base, quote, size = base.upper(), quote.upper(), _short(size)
    rules.setdefault("times_in_force", tuple(TimeInForce))
    return FuturesMarket(
        symbol=f"{base}/{quote}:{quote}",
        id=id,
        base=base,
        quote=quote,
        settle=quote,
        contract_size=size,
        step=size,
        min_quantity=_short(EXACT.multiply(min_contracts, size)) if min_contracts else None,
        max_quantity=_short(EXACT.multiply(max_contracts, size)) if max_contracts else None,
        **rules,
    )


def contract_size(market: Market) -> Decimal:
    """One contract, in the base asset."""
    assert isinstance(market, FuturesMarket)
    return market.contract_size


def to_base(contracts: Decimal, market: Market) -> Decimal:
    """So many contracts, in the base asset."""
    return _short(EXACT.multiply(contracts, contract_size(market)))


def maybe_base(contracts: Decimal | None, market: Market) -> Decimal | None:
    """Like `to_base`, for a size that the venue may leave out."""
    return None if contracts is None else to_base(contracts, market)


class _Level(Protocol):
    @property
    def price(self) -> Decimal: ...

    @property
    def quantity(self) -> Decimal: ...


def book_in_base(
    market: Market, bids: Iterable[_Level], asks: Iterable[_Level], time: int | None
) -> OrderBook:
    """A book from levels that count contracts."""
    size = contract_size(market)
    buys, sells = (
        tuple(Level(level.price, EXACT.multiply(level.quantity, size)) for level in levels)
        for levels in (bids, asks)
    )
    return OrderBook(market.symbol, buys, sells, time or None)


def to_contracts(quantity: Decimal, market: Market) -> Decimal:
    """A base quantity in contracts. It is never rounded."""
    contracts, rest = EXACT.divmod(quantity, contract_size(market))
    if rest:
        raise InvalidRequest(f"{trimmed(quantity)} {market.base} is no whole number of contracts")
    return contracts


class Reading(StrEnum):
    """What a size counts, judged by the value that stands beside it."""

    CONTRACTS = "contracts"
    BASE = "base asset"
    NEITHER = "neither"


class Readings:
    """The readings that an account's rows have borne out, by the name of the field."""

    def __init__(self) -> None:
        self.seen: defaultdict[str, set[Reading]] = defaultdict(set)

    def judge(
        self,
        field: str,
        size: Decimal,
        market: Market,
        value: Decimal | None,
        *prices: Decimal | None,
    ) -> Reading:
        """The reading under which `size`, at one of `prices`, is worth `value` to within 1%."""
        if contract_size(market) == 1:
            return Reading.CONTRACTS  # the two agree, so the row shows nothing
        sizes = {Reading.CONTRACTS: to_base(size, market), Reading.BASE: size}
        fitting = [
            reading
            for reading, base in sizes.items()
            if any(_is_near(EXACT.multiply(base, price), value) for price in prices if price)
        ]
        reading = fitting[0] if len(fitting) == 1 else Reading.NEITHER
        if value:
            self.seen[field].add(reading)
        return reading


def _is_near(amount: Decimal, value: Decimal | None) -> bool:
    if not value:
        return False
    return EXACT.subtract(amount, value).copy_abs() <= EXACT.multiply(value, _TOLERANCE)


def _short(amount: Decimal) -> Decimal:
    """Venues pad sizes with zeros, and a product has twice as many."""
    return Decimal(trimmed(amount))
