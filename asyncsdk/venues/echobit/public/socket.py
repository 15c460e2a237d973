"""Echobit's market socket."""

from msgspec import Struct

from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.model import Market, OrderBook, Source, Trade
from asyncsdk.venues.echobit.control import TopicSocket
from asyncsdk.venues.echobit.public import values, wire
from asyncsdk.ws.protocol import Address

_STREAM = Source.STREAM


class _MarketPush(Struct, tag_field="topic"):
    symbol: str

    @property
    def channel(self) -> str:
        return f"{self.__struct_config__.tag}.{self.symbol}"


class _Books(_MarketPush, tag="depth"):
    data: list[wire.Depth]


class _Trades(_MarketPush, tag="trade"):
    data: list[wire.Trade]


class EchobitMarketSocket(TopicSocket, MarketSocket):
    acknowledges = False

    def __init__(self, url: str) -> None:
        super().__init__(_Books | _Trades)
        self._url = url

    async def address(self, listen_key: str | None) -> Address:
        return Address(self._url)

    def book_channel(self, market: Market) -> str:
        return f"depth.{market.id}"

    def trade_channel(self, market: Market) -> str:
        return f"trade.{market.id}"

    def book(self, message: _Books, market: Market) -> OrderBook | None:
        return values.book(message.data[-1], market.symbol, _STREAM) if message.data else None

    def trades(self, message: _Trades, market: Market) -> list[Trade]:
        return [values.trade(row, market.symbol, _STREAM) for row in message.data]
