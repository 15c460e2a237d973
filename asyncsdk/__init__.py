"""An asyncio SDK for trading on Bitrue, ChainUp, Echobit and UbitEx."""

import importlib
from typing import TYPE_CHECKING

from asyncsdk.account.user_stream import UserStream
from asyncsdk.account.wire_stream import WireStream
from asyncsdk.client import Client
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
from asyncsdk.market.streams import BookStream, TradeStream
from asyncsdk.model import (
    Balance,
    Candle,
    ClientStats,
    Disconnected,
    Fill,
    Gap,
    Level,
    Market,
    Order,
    OrderBook,
    OrderStatus,
    OrderType,
    Reconnected,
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
from asyncsdk.timing import Timing

if TYPE_CHECKING:
    from asyncsdk.recording import Replay, replay
    from asyncsdk.venues.bitrue import Bitrue
    from asyncsdk.venues.chainup import ChainUp
    from asyncsdk.venues.echobit import Echobit
    from asyncsdk.venues.ubitex import UbitEx

__all__ = [
    "AuthError",
    "Balance",
    "Bitrue",
    "BookStream",
    "Candle",
    "ChainUp",
    "Client",
    "ClientOptions",
    "ClientStats",
    "Disconnected",
    "Echobit",
    "Error",
    "Fill",
    "Gap",
    "InsufficientFunds",
    "InvalidRequest",
    "Level",
    "LocalLimiter",
    "Market",
    "NoLimit",
    "Order",
    "OrderBook",
    "OrderNotFound",
    "OrderStatus",
    "OrderType",
    "OutcomeUnknown",
    "RateLimited",
    "RateLimiter",
    "Reconnected",
    "Rejected",
    "Replay",
    "Request",
    "Rounding",
    "Side",
    "Signer",
    "Source",
    "StreamStats",
    "Ticker",
    "TimeInForce",
    "Timing",
    "Trade",
    "TradeStream",
    "UbitEx",
    "Unavailable",
    "Unit",
    "Unrecognized",
    "Unsupported",
    "UserEvent",
    "UserStream",
    "WireStream",
    "replay",
]

# Loaded on first use, so that a bot pays only for its own venue.
_LAZY = {
    "Bitrue": "venues.bitrue",
    "ChainUp": "venues.chainup",
    "Echobit": "venues.echobit",
    "UbitEx": "venues.ubitex",
    "Replay": "recording",
    "replay": "recording",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'asyncsdk' has no attribute {name!r}")
        return getattr(importlib.import_module(f"asyncsdk.{_LAZY[name]}"), name)
