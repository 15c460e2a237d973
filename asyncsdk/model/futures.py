"""Linear perpetuals. Every quantity is in the base asset, never in contracts."""

from decimal import Decimal

from msgspec import Struct

from asyncsdk.model.account import Order
from asyncsdk.model.enums import MarginMode, PositionSide, Source
from asyncsdk.model.market import Market


class FuturesMarket(Market, frozen=True, kw_only=True):
    """What one contract takes. `contract_size` is in the base asset, and `step` equals it."""

    contract_size: Decimal
    max_leverage: int | None = None
    market_opens: bool = False  # whether a market order can open a position


class FuturesOrder(Order, frozen=True, gc=False):
    """An order that opens a position, or with `reduce_only` closes one."""

    reduce_only: bool | None = None
    forced: bool | None = None  # a liquidation or auto-deleveraging


class Position(Struct, frozen=True, kw_only=True, gc=False):
    """One side of one contract. `quantity` is never negative, and 0 once it is closed."""

    symbol: str
    side: PositionSide
    quantity: Decimal
    entry_price: Decimal | None = None
    leverage: int | None = None
    margin_mode: MarginMode | None = None
    margin: Decimal | None = None
    mark_price: Decimal | None = None
    unrealized_pnl: Decimal | None = None
    liquidation_price: Decimal | None = None
    source: Source = Source.REST


class MarkPrice(Struct, frozen=True, kw_only=True, gc=False):
    """The price that positions are valued at. `funding_rate` is a fraction, not a percentage."""

    symbol: str
    mark: Decimal
    index: Decimal | None = None
    funding_rate: Decimal | None = None
    next_funding_time: int | None = None
    time: int | None = None
    source: Source = Source.REST
