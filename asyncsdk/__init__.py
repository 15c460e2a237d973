"""An asyncio SDK for trading on Bitrue, ChainUp, Echobit and UbitEx."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asyncsdk.account.events import FuturesUserStream, UserStream
    from asyncsdk.account.wire_stream import WireStream
    from asyncsdk.client import Client
    from asyncsdk.client.futures import FuturesClient
    from asyncsdk.errors import (
        AuthError,
        Error,
        InsufficientFunds,
        InvalidRequest,
        OrderNotFound,
        OutcomeUnknown,
        RateLimited,
        Rejected,
        Unavailable,
        Unsupported,
    )
    from asyncsdk.http.limiter import LocalLimiter, NoLimit, RateLimiter
    from asyncsdk.http.request import Request, Signer
    from asyncsdk.http.settings import ClientOptions
    from asyncsdk.market.streams import BookStream, CandleStream, TickerStream, TradeStream
    from asyncsdk.model import (
        Balance,
        Candle,
        ClientStats,
        Disconnected,
        Fill,
        FuturesEvent,
        FuturesMarket,
        FuturesOrder,
        Gap,
        Level,
        MarginMode,
        Market,
        MarkPrice,
        Order,
        OrderBook,
        OrderStatus,
        OrderType,
        Position,
        PositionSide,
        Reconnected,
        Replaced,
        Rounding,
        Side,
        Source,
        StreamStats,
        Ticker,
        TimeInForce,
        Trade,
        Unit,
        Unrecognized,
        UserEvent,
    )
    from asyncsdk.model.plain import to_dict
    from asyncsdk.recording import Replay, replay
    from asyncsdk.timing import Timing
    from asyncsdk.venues.bitrue import Bitrue
    from asyncsdk.venues.bitrue.futures import BitrueFutures
    from asyncsdk.venues.chainup import ChainUp
    from asyncsdk.venues.chainup.futures import ChainUpFutures
    from asyncsdk.venues.echobit import Echobit
    from asyncsdk.venues.echobit.futures import EchobitFutures
    from asyncsdk.venues.ubitex import UbitEx
    from asyncsdk.venues.ubitex.futures import UbitExFutures

__version__ = "0.2.0"

__all__ = [
    "AuthError",
    "Balance",
    "Bitrue",
    "BitrueFutures",
    "BookStream",
    "Candle",
    "CandleStream",
    "ChainUp",
    "ChainUpFutures",
    "Client",
    "ClientOptions",
    "ClientStats",
    "Disconnected",
    "Echobit",
    "EchobitFutures",
    "Error",
    "Fill",
    "FuturesClient",
    "FuturesEvent",
    "FuturesMarket",
    "FuturesOrder",
    "FuturesUserStream",
    "Gap",
    "InsufficientFunds",
    "InvalidRequest",
    "Level",
    "LocalLimiter",
    "MarginMode",
    "MarkPrice",
    "Market",
    "NoLimit",
    "Order",
    "OrderBook",
    "OrderNotFound",
    "OrderStatus",
    "OrderType",
    "OutcomeUnknown",
    "Position",
    "PositionSide",
    "RateLimited",
    "RateLimiter",
    "Reconnected",
    "Rejected",
    "Replaced",
    "Replay",
    "Request",
    "Rounding",
    "Side",
    "Signer",
    "Source",
    "StreamStats",
    "Ticker",
    "TickerStream",
    "TimeInForce",
    "Timing",
    "Trade",
    "TradeStream",
    "UbitEx",
    "UbitExFutures",
    "Unavailable",
    "Unit",
    "Unrecognized",
    "Unsupported",
    "UserEvent",
    "UserStream",
    "WireStream",
    "replay",
    "to_dict",
]

# Each name is loaded on first use. So a bot pays only for its own venue, and a command is ready
# for Ctrl-C before the slow imports begin. Names that are not here are errors or values.
_HOMES = {
    "Bitrue": "venues.bitrue",
    "BitrueFutures": "venues.bitrue.futures",
    "BookStream": "market.streams",
    "CandleStream": "market.streams",
    "ChainUp": "venues.chainup",
    "ChainUpFutures": "venues.chainup.futures",
    "Client": "client",
    "ClientOptions": "http.settings",
    "Echobit": "venues.echobit",
    "EchobitFutures": "venues.echobit.futures",
    "FuturesClient": "client.futures",
    "FuturesUserStream": "account.events",
    "LocalLimiter": "http.limiter",
    "NoLimit": "http.limiter",
    "RateLimiter": "http.limiter",
    "Replay": "recording",
    "Request": "http.request",
    "Signer": "http.request",
    "TickerStream": "market.streams",
    "Timing": "timing",
    "TradeStream": "market.streams",
    "UbitEx": "venues.ubitex",
    "UbitExFutures": "venues.ubitex.futures",
    "UserStream": "account.events",
    "WireStream": "account.wire_stream",
    "replay": "recording",
    "to_dict": "model.plain",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'asyncsdk' has no attribute {name!r}")
        errors = importlib.import_module("asyncsdk.errors")
        home = _HOMES.get(name, "errors" if hasattr(errors, name) else "model")
        globals()[name] = value = getattr(importlib.import_module(f"asyncsdk.{home}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
