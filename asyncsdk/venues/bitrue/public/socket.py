"""Bitrue's market socket."""

from typing import Any

import orjson
from msgspec import Struct

from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.decoding import MaybeInteger, decoder
from asyncsdk.model import Market, OrderBook, Source
from asyncsdk.venues.bitrue.control import ControlFrame, read_control
from asyncsdk.venues.market_data import BookLevel, to_levels
from asyncsdk.ws.protocol import Address


class _Book(Struct):
    buys: list[BookLevel]
    asks: list[BookLevel]


class _Frame(ControlFrame):
    tick: _Book | None = None


class _BookMessage(Struct):
    channel: str
    book: _Book
    time: MaybeInteger


class BitrueMarketSocket(MarketSocket):
    """Books only: today's address has no channel of trades."""

    acknowledges_unsubscribe = False

    def __init__(self, url: str) -> None:
        self._url = url

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._url)

    def subscribe(self, channel: str) -> bytes:
        return self._command("sub", channel)

    def unsubscribe(self, channel: str) -> bytes:
        return self._command("unsub", channel)

    def decode(self, frame: bytes) -> Any:
        decoded = decoder(_Frame).decode(frame)
        if decoded.tick is not None:
            return _BookMessage(decoded.channel, decoded.tick, int(decoded.ts or 0) or None)
        if control := read_control(decoded):
            return control
        raise ValueError("not a book, a ping or an acknowledgement")

    def book_channel(self, market: Market) -> str:
        return f"market_{market.id.lower()}_simple_depth_step0"

    def book(self, message: _BookMessage, market: Market) -> OrderBook:
        bids, asks = to_levels(message.book.buys), to_levels(message.book.asks)
        return OrderBook(market.symbol, bids, asks, message.time, Source.STREAM)

    @staticmethod
    def _command(event: str, channel: str) -> bytes:
        params = {"channel": channel, "cb_id": channel.split("_")[1]}
        return orjson.dumps({"event": event, "params": params})
