"""What an account holds and does. Whatever the venue did not say is None, never zero."""

from decimal import Decimal
from typing import Generic, TypeVar

from msgspec import Struct

from asyncsdk.model.amounts import EXACT
from asyncsdk.model.enums import OrderStatus, OrderType, Side, Source


class Order(Struct, frozen=True, gc=False):
    """An order at one moment. `quantity` and `filled` are in the base asset."""

    id: str
    client_order_id: str | None
    symbol: str
    side: Side
    type: OrderType
    status: OrderStatus
    price: Decimal | None
    quantity: Decimal | None
    quote_quantity: Decimal | None
    filled: Decimal | None
    filled_quote: Decimal | None
    time: int | None  # when it was created
    source: Source = Source.REST
    raw_status: str | None = None


OrderT = TypeVar("OrderT", bound=Order)


class Replaced(Struct, Generic[OrderT], frozen=True, gc=False):
    """The old order as it ended, and the new one: None if nothing placeable was left."""

    old: OrderT
    new: OrderT | None


class Fill(Struct, frozen=True, gc=False):
    """One trade of one of our orders."""

    id: str
    order_id: str
    symbol: str
    side: Side
    price: Decimal
    quantity: Decimal
    fee: Decimal | None
    fee_asset: str | None
    time: int
    is_maker: bool | None = None
    source: Source = Source.REST

    @property
    def key(self) -> str:
        """Identifies the fill across restarts. Trade ids alone repeat over symbols and sides."""
        return f"{self.symbol}:{self.order_id}:{self.id}"


class Balance(Struct, frozen=True, gc=False):
    """The whole holding of one asset."""

    asset: str
    free: Decimal
    locked: Decimal
    source: Source = Source.REST

    @property
    def total(self) -> Decimal:
        """Free and locked together."""
        return EXACT.add(self.free, self.locked)
