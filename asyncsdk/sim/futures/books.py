"""What the exchange knows about a futures account: the truth to compare a bot's view with."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple, cast

from ..books import EMPTY, ZERO, Account, Fill, Order
from ..past import Remembering
from .contract import DEFAULT_LEVERAGE

SIDES = ("LONG", "SHORT")
MAINTENANCE_RATE = Decimal("0.005")

_CENT = Decimal("1e-8")


def money(amount: Decimal) -> Decimal:
    """Margin, profit and funding are booked to eight places."""
    return amount.quantize(_CENT) or ZERO


@dataclass(slots=True, eq=False, kw_only=True)
class FuturesOrder(Order):
    """An order in a contract. Its quantities are in the base asset."""

    reduce_only: bool
    leverage: int
    margin_mode: str
    forced: bool = False
    listed: bool = True  # whether the venue's lists of fills show its fills

    @property
    def position_side(self) -> str:
        """The position that it opens or closes: `LONG` or `SHORT`."""
        return "LONG" if (self.side == "BUY") != self.reduce_only else "SHORT"

    @property
    def listed_fills(self) -> list[Fill]:
        """Those of its fills that the venue shows."""
        return self.fills if self.listed else []


class Setting(NamedTuple):
    leverage: int = DEFAULT_LEVERAGE
    mode: str = "CROSS"


@dataclass(slots=True, frozen=True)
class Position:
    """One side of a contract at one moment. `quantity` and `closed` are in the base asset."""

    symbol: str
    side: str
    leverage: int
    margin_mode: str
    quantity: Decimal = ZERO
    entry_price: Decimal = ZERO
    closed: Decimal = ZERO
    realized: Decimal = ZERO
    number: int = 0
    time: int = 0

    @property
    def margin(self) -> Decimal:
        """Its value at entry, over its leverage."""
        return money(self.quantity * self.entry_price / self.leverage)

    @property
    def signed_quantity(self) -> Decimal:
        """Negative for a short."""
        return self.quantity if self.side == "LONG" else -self.quantity

    def profit(self, price: Decimal) -> Decimal:
        """What closing all of it at `price` would gain, before fees."""
        return money((price - self.entry_price) * self.signed_quantity)

    def increased(self, quantity: Decimal, price: Decimal) -> "Position":
        """What it is after a fill that opens. The entry is an average, to twelve places."""
        total = self.quantity + quantity
        entry = (self.quantity * self.entry_price + quantity * price) / total
        return replace(self, quantity=total, entry_price=Decimal(f"{entry:.12f}"))

    def reduced(self, quantity: Decimal, price: Decimal) -> "Position":
        """What it is after a fill that closes."""
        return replace(
            self,
            quantity=self.quantity - quantity,
            closed=self.closed + quantity,
            realized=self.realized + replace(self, quantity=quantity).profit(price),
        )


class Wallet(NamedTuple):
    """One asset of a futures account, with the positions that it backs."""

    free: Decimal
    order_margin: Decimal
    positions: list[Position]
    unrealized: Decimal

    @property
    def total(self) -> Decimal:
        return self.free + self.order_margin + self.margin("CROSS") + self.margin("ISOLATED")

    def margin(self, mode: str) -> Decimal:
        return sum((held.margin for held in self.positions if held.margin_mode == mode), ZERO)


class FuturesAccount(Account):
    """One user's futures orders, fills, positions and balances.

    `positions` holds the open ones, by symbol and side. A balance's `locked` is the margin of
    open orders; that of positions is in neither half. The orders and fills are also in the
    `orders`, `open_orders` and `fills` of `owner`, the user's own `Account`.
    """

    def __init__(self, owner: Account, *, net: bool) -> None:
        super().__init__(owner.number, owner.api_key, owner.secret)
        self.owner = owner
        self.balances = Remembering({"USDT": EMPTY})
        self.positions: Remembering[tuple[str, str], Position] = Remembering()
        self.settings: Remembering[tuple[str, str], Setting] = Remembering()
        self.net: dict[str, bool] = {}
        self.is_funded = False
        self._net_by_default = net

    def is_net(self, symbol: str) -> bool:
        """Whether an order that opens there first reduces the opposite position."""
        return self.net.get(symbol, self._net_by_default)

    def setting(self, symbol: str, side: str = "LONG") -> Setting:
        """The `leverage` and margin `mode` that new orders get."""
        return self.settings.get((symbol, side), Setting())

    def position(self, symbol: str, side: str) -> Position:
        """The position on that side, with a quantity of 0 if there is none."""
        held = self.positions.get((symbol, side))
        return held or Position(symbol, side, *self.setting(symbol, side))

    def closes(self, symbol: str, side: str) -> list[FuturesOrder]:
        """The open reduce-only orders for that position, oldest first."""
        orders = map(of_futures, self.open_index.select(symbol))
        return [order for order in orders if order.reduce_only and order.position_side == side]

    def closing(self, symbol: str, side: str) -> Decimal:
        """How much of that position its open reduce-only orders have spoken for."""
        return sum((order.remaining for order in self.closes(symbol, side)), ZERO)

    def liquidation_price(self, position: Position) -> Decimal:
        """Where its margin, and in cross mode the free balance, runs out. It may be negative."""
        value = position.quantity * position.entry_price
        cushion = position.margin - value * MAINTENANCE_RATE
        if position.margin_mode == "CROSS":
            cushion += self.balances[position.symbol.partition(":")[2]].free
        return Decimal(f"{position.entry_price - cushion / position.signed_quantity:.8f}")

    def add_order(self, order: Order) -> None:
        """For the engine: book a new order."""
        super().add_order(order)
        self.owner.orders[order.id] = self.owner.open_orders[order.id] = order

    def close_order(self, order: Order) -> None:
        """For the engine: book the end of an order."""
        super().close_order(order)
        del self.owner.open_orders[order.id]

    def add_fill(self, fill: Fill) -> None:
        """For the engine: book a fill."""
        super().add_fill(fill)
        self.owner.fills.append(fill)
        if not of_futures(fill.order).listed:
            self.fill_index.remove(fill)


def of_futures(order: Order) -> FuturesOrder:
    """Spot's indexes and listeners pass futures orders on, but know them only as orders."""
    return cast(FuturesOrder, order)
