"""What the exchange knows about an account: the truth to compare a bot's view with."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from time import monotonic
from typing import Generic, Literal, NamedTuple, TypeVar

from .past import Remembering

ZERO = Decimal(0)
NEVER = float("inf")

_NUMBER = attrgetter("number")
_TIME = attrgetter("time")
_OPENING_FUNDS = {"USDT": 1_000_000, "BTC": 10, "ETH": 100, "XRP": 100_000}


class Balance(NamedTuple):
    free: Decimal
    locked: Decimal


EMPTY = Balance(ZERO, ZERO)


@dataclass(slots=True, eq=False)
class Order:
    """An order as it stands now. `quantity` is `None` for a market buy sized in quote."""

    id: str
    number: int = field(repr=False)
    account: Account = field(repr=False)
    client_order_id: str | None
    symbol: str
    side: str
    price: Decimal | None
    quantity: Decimal | None
    quote_quantity: Decimal | None
    time_in_force: str
    time: int
    updated: int
    status: str = "OPEN"
    filled: Decimal = ZERO
    filled_quote: Decimal = ZERO
    locked: Decimal = field(default=ZERO, repr=False)
    fills: list[Fill] = field(default_factory=list, repr=False)
    # Readings of `time.monotonic`, from which a replica works out what it has heard of.
    booked: float = field(default_factory=monotonic, repr=False, kw_only=True)
    cancel_begun: float = field(default=NEVER, repr=False, kw_only=True)
    ended: float = field(default=NEVER, repr=False, kw_only=True)

    @property
    def type(self) -> str:
        """`LIMIT` or `MARKET`."""
        return "MARKET" if self.price is None else "LIMIT"

    @property
    def base(self) -> str:
        """The asset that is bought or sold."""
        return self.symbol.partition("/")[0]

    @property
    def quote(self) -> str:
        """The asset that the price is in."""
        return self.symbol.partition("/")[2].partition(":")[0]

    @property
    def is_open(self) -> bool:
        """Whether it can still fill."""
        return self.ended == NEVER

    @property
    def remaining(self) -> Decimal:
        """The quantity not filled; zero for a market buy sized in quote."""
        return ZERO if self.quantity is None else self.quantity - self.filled

    @property
    def average_price(self) -> Decimal:
        """Of its fills, to twelve places; zero without any."""
        return round(self.filled_quote / self.filled, 12) if self.filled else ZERO

    @property
    def fee(self) -> Decimal:
        """The sum of its fills' fees."""
        return sum((fill.fee for fill in self.fills), ZERO)


@dataclass(slots=True, eq=False)
class Fill:
    """One side of a trade. Both sides of a self-trade have the same `id`."""

    id: str
    number: int = field(repr=False)
    order: Order = field(repr=False)
    order_id: str
    other_order_id: str = field(repr=False)
    symbol: str
    side: str
    price: Decimal
    quantity: Decimal
    fee: Decimal
    fee_asset: str
    is_maker: bool
    time: int
    booked: float = field(default_factory=monotonic, repr=False, kw_only=True)


@dataclass(slots=True)
class Movement:
    """Money that entered or left the spot wallet other than by trading."""

    number: int
    kind: Literal["deposit", "withdrawal", "to_futures", "from_futures"]
    asset: str
    amount: Decimal
    time: int
    address: str = ""
    reference: str | None = None
    booked: float = field(default_factory=monotonic, repr=False)


Row = TypeVar("Row", Order, Fill)


class Index(Generic[Row]):
    """Rows in id order, which is also time order, for each symbol and for all of them."""

    def __init__(self) -> None:
        self._rows: defaultdict[str | None, list[Row]] = defaultdict(list)

    def add(self, row: Row) -> None:
        for rows in (self._rows[None], self._rows[row.symbol]):
            if rows and row.number < rows[-1].number:
                insort(rows, row, key=_NUMBER)
            else:
                rows.append(row)

    def remove(self, row: Row) -> None:
        for rows in (self._rows[None], self._rows[row.symbol]):
            del rows[bisect_left(rows, row.number, key=_NUMBER)]

    def select(
        self,
        symbol: str | None,
        *,
        first: int | None = None,
        last: int | None = None,
        start: int | None = None,
        end: int | None = None,
        newest_first: bool = False,
    ) -> Iterator[Row]:
        """Rows with ids from `first` to `last` and times from `start` to `end`, inclusive."""
        rows = self._rows[symbol]
        low, high = 0, len(rows)
        for key, least, most in ((_NUMBER, first, last), (_TIME, start, end)):
            if least is not None:
                low = max(low, bisect_left(rows, least, key=key))
            if most is not None:
                high = min(high, bisect_right(rows, most, key=key))
        span = range(low, high)
        return map(rows.__getitem__, reversed(span) if newest_first else span)


class Account:
    """One user's credentials, balances, orders and fills."""

    def __init__(self, number: int, api_key: str, secret: str) -> None:
        self.number = number
        self.api_key = api_key
        self.secret = secret
        self.revoked = False
        self.balances = Remembering(
            {asset: Balance(Decimal(free), ZERO) for asset, free in _OPENING_FUNDS.items()}
        )
        self.futures_balances = Remembering(dict.fromkeys(self.balances, ZERO))
        self.orders: dict[str, Order] = {}
        self.open_orders: dict[str, Order] = {}
        self.fills: list[Fill] = []
        self.movements: list[Movement] = []

        # A repeated client id makes a second order, and look-ups find the newest.
        self.by_client_id: dict[str, Order] = {}
        self.ended_orders: list[Order] = []  # in the order of their ending
        self.order_index: Index[Order] = Index()
        self.open_index: Index[Order] = Index()
        self.closed_index: Index[Order] = Index()
        self.fill_index: Index[Fill] = Index()

    def __repr__(self) -> str:
        return f"<Account {self.number}: {len(self.orders)} orders, {len(self.fills)} fills>"

    def address(self, asset: str) -> str:
        """A deposit address that is valid on no chain."""
        return f"simulated-{asset.lower()}-{self.number}"

    def add_order(self, order: Order) -> None:
        """For the engine: book a new order."""
        self.orders[order.id] = self.open_orders[order.id] = order
        self.order_index.add(order)
        self.open_index.add(order)
        if order.client_order_id:
            self.by_client_id[order.client_order_id] = order

    def close_order(self, order: Order) -> None:
        """For the engine: book the end of an order whose status is final."""
        # No replica may see the last fill of an order without its end.
        order.ended = order.fills[-1].booked if order.status == "FILLED" else monotonic()
        self.ended_orders.append(order)
        del self.open_orders[order.id]
        self.open_index.remove(order)
        self.closed_index.add(order)

    def add_fill(self, fill: Fill) -> None:
        """For the engine: book a fill."""
        self.fills.append(fill)
        self.fill_index.add(fill)
        fill.order.fills.append(fill)

    def history(self, *kinds: str, asset: str | None = None) -> list[Movement]:
        """Movements of these kinds, newest first."""
        return [
            movement
            for movement in reversed(self.movements)
            if movement.kind in kinds and asset in (None, movement.asset)
        ]
