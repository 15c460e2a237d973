"""The calls that a futures venue answers, besides those of spot."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable
from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct, structs

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.contracts import Readings
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.errors import InvalidRequest, Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, MarginMode, Market, MarkPrice, Position
from asyncsdk.model.amounts import EXACT

_SUMMED = ("quantity", "margin", "unrealized_pnl")


class Holdings(Struct, frozen=True):
    """What an account holds. `balances` is None where the venue does not list them."""

    positions: list[Position]
    balances: list[Balance] | None


class Leverage(Struct, frozen=True):
    """What an account has set for one contract."""

    leverage: int
    margin_mode: MarginMode


class Step(Struct, frozen=True):
    """One write of `set_leverage`. `name` says what it does, as in "the long side's leverage"."""

    name: str
    sets: Literal["leverage", "margin_mode"]
    send: Callable[[], Awaitable[object]]


class FuturesAdapter(Adapter):
    """Markets are `FuturesMarket` and orders `FuturesOrder`. Contracts stop at this edge.

    `place` is given a `NewFuturesOrder`. The frames of an `account_socket` are only cues.
    """

    has_balances = True
    refuses_excess_close = False  # the venue is known to refuse a close beyond the position
    read_only: str | None = None  # why no order can be placed and no leverage set

    def __init__(self, rest: Rest) -> None:
        super().__init__(rest)
        self.readings = Readings()
        self.left_out: set[str] = set()  # ids of listed contracts that are no linear perpetuals
        self._sought: set[str] = set()

    @abstractmethod
    async def positions(self, market: Market | None = None) -> list[Position]:
        """Those open in one market, or in all. An unreadable reply raises: it is never "flat"."""

    async def holdings(self) -> Holdings:
        """Positions and balances, in as few requests as the venue allows."""
        positions = await self.positions()
        return Holdings(positions, await self.balances() if self.has_balances else None)

    async def appraise(self, positions: list[Position]) -> list[Position]:
        """Add the figures that cost a further request, which the stream does without."""
        return positions

    @abstractmethod
    async def mark_price(self, market: Market) -> MarkPrice:
        """The mark, with what the venue tells of its index and funding."""

    def leverage_steps(self, market: Market, wanted: Leverage, held: list[Position]) -> list[Step]:
        """The writes that set both sides, given the market's open positions."""
        raise self._lacks("way to set leverage")

    async def market_of(self, contract: str, within: Market | None = None) -> Market | None:
        """The market that a row names; None if it is left out, or is not the one asked for."""
        if within is not None:
            return within if contract.upper() in (within.id.upper(), "") else None
        catalog = self.catalog
        await catalog.load()
        name = contract.upper()
        if name not in catalog.symbols and name not in self.left_out | self._sought:
            await catalog.reload()  # it may be newly listed
            self._sought.add(name)
        if name in self.left_out:
            return None
        try:
            return await catalog.resolve(catalog.symbols.get(name, name), stale_ok=True)
        except InvalidRequest:
            raise Unavailable(
                f"{self.rest.protocol.name} names the contract {contract!r:.40} but does not list "
                "it, so its size is not known"
            ) from None


class Cue(Struct, frozen=True):
    """A frame, less its amounts. With no `contracts` it may concern any of them."""

    channel: str
    contracts: tuple[str, ...] = ()


class CueSocket(AccountSocket):
    """An account socket whose `decode` gives a `Cue` for every frame that is news."""

    def apply(self, message: Cue, symbols: Symbols, sink: AccountSink) -> None:
        """Cue each symbol that the frame names, or else the account."""
        for symbol in {symbols.get(name.upper()) for name in message.contracts} or {None}:
            sink.cue(symbol)


def texts_at(value: Any, *path: str) -> tuple[str, ...]:
    """The strings under these keys of a frame of any shape. Lists on the way are entered."""
    if isinstance(value, list):
        return tuple(text for item in value for text in texts_at(item, *path))
    if not path:
        return (value,) if isinstance(value, str) else ()
    return texts_at(value.get(path[0]), *path[1:]) if isinstance(value, dict) else ()


def one_per_side(positions: Iterable[Position]) -> list[Position]:
    """An account may split a side into lots. What they do not share or add up to is None."""
    merged: dict[object, Position] = {}
    for position in positions:
        key = position.symbol, position.side
        merged[key] = _merge(merged[key], position) if key in merged else position
    return list(merged.values())


def above_zero(price: Decimal | None) -> Decimal | None:
    """Venues write 0, or less, for a price that does not exist."""
    return price if price and price > 0 else None


def _merge(first: Position, second: Position) -> Position:
    fields = structs.asdict(first)
    for name, other in structs.asdict(second).items():
        if name in _SUMMED and None not in (fields[name], other):
            fields[name] = EXACT.add(fields[name], other)
        elif fields[name] != other:
            fields[name] = None
    return Position(**fields)
