"""Echobit's account socket and its market socket."""

from typing import Any

import msgspec
import orjson
from msgspec import Struct

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.market_socket import MarketSocket
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.decoding import MaybeId, decoder
from asyncsdk.http.request import Request
from asyncsdk.http.rest import Rest
from asyncsdk.model import Market, OrderBook, Source, Trade
from asyncsdk.venues.echobit import errors, values, wire
from asyncsdk.venues.echobit.frames import (
    BalancePush,
    FillPush,
    FinishedOrderPush,
    OrderPush,
    PlanOrderPush,
    UntypedPush,
)
from asyncsdk.ws.protocol import Ack, Address, Answer, Control, SocketProtocol

_SUCCESS = (None, "200", "0")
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


class _Frame(Struct):
    """Any frame but a typed push."""

    code: MaybeId = None
    desc: Any = None
    msg: Any = None
    topic: str | None = None
    event: str | None = None
    data: Any = None
    ping: int | str | None = None
    pong: int | str | None = None

    @property
    def refusal(self) -> str | None:
        if self.code in _SUCCESS:
            return None
        meaning = errors.KNOWN.get(str(self.code))
        said = f"code {self.code} {self.desc or self.msg or ''!r}."
        return f"{said} {meaning.advice}" if meaning else said


class _Socket(SocketProtocol):
    """Both sockets want pings from the client, and tell a push by its topic."""

    def __init__(self, pushes: Any) -> None:
        self._decode_push = decoder(pushes).decode

    def heartbeat(self, time_ms: int) -> bytes:
        return orjson.dumps({"ping": time_ms})

    def subscribe(self, channel: str) -> bytes:
        return self._command("sub", channel)

    def unsubscribe(self, channel: str) -> bytes:
        return self._command("cancel", channel)

    def decode(self, frame: bytes) -> Any:
        try:
            return self._decode_push(frame)
        except msgspec.ValidationError:
            other: _Frame = decoder(_Frame).decode(frame)
            if other.ping is not None:
                return Answer(orjson.dumps({"pong": other.ping}))
            if other.pong is not None:
                return Control()
            if message := self._read_other(other):
                return message
            raise

    def _read_other(self, frame: _Frame) -> Control | UntypedPush | None:
        if frame.refusal:  # it names no subscription, so all that can be done is to report it
            raise ValueError(frame.refusal)
        return None

    @staticmethod
    def _command(event: str, channel: str) -> bytes:
        topic, _, symbol = channel.partition(".")
        command = {"id": channel, "topic": topic, "event": event, "params": {}}
        return orjson.dumps(command | {"symbol": symbol} if symbol else command)


class EchobitAccountSocket(_Socket, AccountSocket):
    channels = (FillPush.channel, OrderPush.channel, FinishedOrderPush.channel, BalancePush.channel)
    replays = True  # whether it does is not published

    def __init__(self, rest: Rest) -> None:
        super().__init__(OrderPush | FinishedOrderPush | FillPush | BalancePush | PlanOrderPush)
        self._rest = rest

    async def address(self, listen_key: str | None) -> Address:
        signed = await self._rest.sign(Request("GET", "", host="user_socket"))
        url = self._rest.settings.addresses["user_socket"]
        return Address(f"{url}?{signed.query}", signed.headers)

    def apply(self, message: Any, symbols: Symbols, sink: AccountSink) -> None:
        match message:
            case FillPush(fills):
                for fill in sorted(fills, key=_sequence):
                    sink.fill(values.fill(fill, symbols[fill.symbol_id], _STREAM))
            case OrderPush(orders) | FinishedOrderPush(orders):
                for order in orders:
                    sink.order(values.order(order, symbols[order.symbol_id], _STREAM))
            case BalancePush(balances):
                for balance in balances:
                    free, locked = balance.free, balance.locked
                    if free is None or locked is None:  # nothing says that the half is unchanged
                        sink.cue()
                    else:
                        sink.balance(balance.token_id.upper(), free, locked, None)

    def _read_other(self, frame: _Frame) -> Control | UntypedPush | None:
        if frame.refusal or frame.event in ("subbed", "canceled"):
            return Ack(frame.topic, frame.refusal)
        if frame.topic and frame.topic.startswith("contract_"):
            return UntypedPush(frame.topic, frame.data)
        return None


class EchobitMarketSocket(_Socket, MarketSocket):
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


def _sequence(fill: wire.Fill) -> tuple[int, int, str]:
    return fill.time, len(fill.trade_id), fill.trade_id
