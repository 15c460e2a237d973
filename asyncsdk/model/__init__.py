"""The values that every layer shares."""

from asyncsdk.model.account import Balance, Fill, Order, Replaced
from asyncsdk.model.enums import (
    MarginMode,
    OrderStatus,
    OrderType,
    PositionSide,
    Rounding,
    Side,
    Source,
    TimeInForce,
    Unit,
)
from asyncsdk.model.futures import FuturesMarket, FuturesOrder, MarkPrice, Position
from asyncsdk.model.market import Market
from asyncsdk.model.notices import (
    Disconnected,
    FuturesEvent,
    Gap,
    Notice,
    Reconnected,
    Unrecognized,
    UserEvent,
)
from asyncsdk.model.prices import Candle, Level, OrderBook, Ticker, Trade
from asyncsdk.model.stats import ClientStats, StreamStats

__all__ = [
    "Balance",
    "Candle",
    "ClientStats",
    "Disconnected",
    "Fill",
    "FuturesEvent",
    "FuturesMarket",
    "FuturesOrder",
    "Gap",
    "Level",
    "MarginMode",
    "MarkPrice",
    "Market",
    "Notice",
    "Order",
    "OrderBook",
    "OrderStatus",
    "OrderType",
    "Position",
    "PositionSide",
    "Reconnected",
    "Replaced",
    "Rounding",
    "Side",
    "Source",
    "StreamStats",
    "Ticker",
    "TimeInForce",
    "Trade",
    "Unit",
    "Unrecognized",
    "UserEvent",
]
