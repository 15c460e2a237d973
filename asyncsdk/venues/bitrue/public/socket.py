"""Bitrue's market socket."""

from typing import Any

import orjson
from msgspec import Raw, Struct

from asyncsdk.adapter.market_socket import MarketSocket, RawBook
from asyncsdk.decoding import decoder
from asyncsdk.model import Market
from asyncsdk.venues.bitrue.control import ControlFrame, read_control
from asyncsdk.ws.protocol import Address


class _Book(Struct):
    buys: Raw
    asks: Raw


class _Frame(ControlFrame):
    tick: _Book | None = None


_decode_frame = decoder(_Frame).decode


class BitrueMarketSocket(MarketSocket):
    """Books only: today's address has no channel of trades, tickers or candles."""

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
        decoded = _decode_frame(frame)
        if decoded.tick is not None:
            return decoded
        if control := read_control(decoded):
            return control
        raise ValueError("not a book, a ping or an acknowledgement")

    def book_channel(self, market: Market) -> str:
        return f"market_{market.id.lower()}_simple_depth_step0"

    def book(self, message: _Frame, market: Market) -> RawBook | None:
        if (book := message.tick) is None:
            return None
        return RawBook(book.buys, book.asks, int(message.ts or 0) or None)

    @staticmethod
    def _command(event: str, channel: str) -> bytes:
        params = {"channel": channel, "cb_id": channel.split("_")[1]}
        return orjson.dumps({"event": event, "params": params})
