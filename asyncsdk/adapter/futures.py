"""The calls that a futures venue answers, besides those of spot."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any, Literal, Protocol, TypeVar

from msgspec import Struct, structs

from asyncsdk.adapter.adapter import AccountList, Adapter
from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.contracts import Readings
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import sift
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.errors import Error, Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import Balance, Fill, MarginMode, Market, MarkPrice, Order, Position
from asyncsdk.model.amounts import EXACT

_SUMMED = ("quantity", "margin", "unrealized_pnl")


class _OfAContract(Protocol):
    @property
    def contract(self) -> str: ...


T = TypeVar("T")
Held = TypeVar("Held", bound=_OfAContract)


class Holdings(Struct, frozen=True):
    """What an account holds. `balances` is None where the venue does not list them."""

    positions: list[Position]
    balances: list[Balance] | None


class ListNotes(Struct, frozen=True):
    """What a list of contracts tells, beside its markets. Ids are in upper case."""

    left_out: frozenset[str] = frozenset()  # those that are no linear perpetuals
    index_ids: dict[str, str] = {}  # where the mark goes by another name than its contract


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
        self.catalog.share((type(self), rest.settings.addresses[rest.protocol.time_route.host]))

    @property
    def notes(self) -> ListNotes:
        """What `markets` last put in `catalog.extras`."""
        return self.catalog.extras or ListNotes()

    @abstractmethod
    async def positions(self, market: Market | None = None) -> list[Position]:
        """Those open in one market, or in all. An unreadable reply raises: it is never "flat"."""

    async def watched_orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """Past orders for a stream. A venue that lists only some of them gives those."""
        return await self.orders(market, since, cursor)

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
            return within if is_of(contract, within) else None
        await self.catalog.load()
        name = contract.upper()
        market = None if name in self.notes.left_out else (await self.catalog.spelt([name]))[name]
        if market is None and name not in self.notes.left_out:
            raise Unavailable(
                f"{self.rest.protocol.name} names the contract {contract!r:.40} but does not list "
                "it, so its size is not known"
            )
        return market

    def sift(self, page: Page[Any], since: int | None = None) -> Page[Any]:
        """Like `rows.sift`. The rows of a contract that is left out are no fault."""
        page, left_out = sift(page, since), self.notes.left_out
        odd = tuple(row for row in page.unreadable if (row.symbol or "").upper() not in left_out)
        return structs.replace(page, unreadable=odd)

    def only_orders(self, rows: list[Any]) -> list[Order]:
        """The orders in the reply to a look-up. Raises Unavailable if none could be read."""
        page = sift(Page(rows))
        if page.unreadable and not page.rows:
            reason = self.rest.redactor.excerpt(page.unreadable[0].reason)
            raise Unavailable(f"{self.rest.protocol.name}'s order cannot be read: {reason}")
        return page.rows

    async def find_in_lists(self, market: Market, client_order_id: str) -> Order | None:
        """Lists that cannot prove an order absent can still show that it is there."""
        for read in (partial(self.open_orders, market), partial(self.orders, market, None)):
            with suppress(Error):
                for order in (await read(None)).rows:
                    if order.client_order_id == client_order_id:
                        return order
        return None

    async def convert_positions(
        self,
        rows: Iterable[Held],
        convert: Callable[[Held, Market], Position],
        within: Market | None,
    ) -> list[Position]:
        """The rows of open positions as values. A ValueError from `convert` fails the read."""
        positions = []
        for row in rows:
            if market := await self.market_of(row.contract, within):
                try:
                    positions.append(convert(row, market))
                except ValueError as error:
                    raise Unavailable(
                        f"{self.rest.protocol.name}'s position in {market.symbol} cannot be read: "
                        f"{self.rest.redactor.excerpt(error)}"
                    ) from None
        return one_per_side(positions)


class WholeAccountLists(FuturesAdapter):
    """For a venue whose three lists cover every contract when they are given none."""

    account_list_costs: Mapping[AccountList, float] = {"open_orders": 1, "orders": 1, "fills": 1}

    @abstractmethod
    async def open_orders(self, market: Market | None, cursor: Any) -> Page[Order]:
        """A page of resting orders."""

    @abstractmethod
    async def orders(self, market: Market | None, since: int | None, cursor: Any) -> Page[Order]:
        """A page of past orders."""

    @abstractmethod
    async def fills(self, market: Market | None, since: int | None, cursor: Any) -> Page[Fill]:
        """A page of fills."""

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        """`open_orders`, with no symbol."""
        return await self.open_orders(None, cursor)

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        """`orders`, with no symbol."""
        return await self.orders(None, since, cursor)

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        """`fills`, with no symbol."""
        return await self.fills(None, since, cursor)


class Cue(Struct, frozen=True):
    """A frame, less its amounts. With no `contracts` it may concern any of them."""

    channel: str
    contracts: tuple[str, ...] = ()


class CueSocket(AccountSocket):
    """An account socket whose `decode` gives a `Cue` for every frame that is news."""

    lesser_channels: tuple[str, ...] = ()  # a fill always brings a frame on some other channel

    def apply(self, message: Cue, symbols: Symbols, sink: AccountSink) -> None:
        """Cue each symbol that the frame names, or else the account."""
        for symbol in {symbols.get(name.upper()) for name in message.contracts} or {None}:
            sink.cue(symbol, can_wait=message.channel in self.lesser_channels)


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


async def optional(read: Awaitable[T]) -> T | None:
    """A read that only adds detail, and so must not sink the call that it adds to."""
    try:
        return await read
    except Error:
        return None


def is_of(contract: str, market: Market) -> bool:
    """Whether a row that names this contract, or none, belongs to the market."""
    return not contract or contract.upper() == market.id.upper()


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
