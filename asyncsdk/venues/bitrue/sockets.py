"""Bitrue's account socket."""

import re
from typing import Any, Protocol

import msgspec
import orjson

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.decoding import decoder
from asyncsdk.errors import OutcomeUnknown, Rejected, Unavailable
from asyncsdk.http.request import escape
from asyncsdk.model import Fill, Order, OrderStatus, OrderType, Source
from asyncsdk.model.amounts import read_amount
from asyncsdk.venues.bitrue import wire
from asyncsdk.venues.bitrue.control import ControlFrame, read_control
from asyncsdk.venues.bitrue.errors import UNKNOWN_LISTEN_KEY
from asyncsdk.venues.bitrue.frames import (
    NO_TRADE,
    SIDES,
    TYPES,
    BalanceEvent,
    DocumentedReport,
    ExecutionReport,
)
from asyncsdk.venues.bitrue.lean_frames import AMOUNTS, LeanBalances, decode_lean
from asyncsdk.venues.bitrue.statuses import STATUSES
from asyncsdk.ws.protocol import Address

_decode_event = msgspec.json.Decoder(
    ExecutionReport | DocumentedReport | BalanceEvent, strict=False
).decode
_EMPTY_VALUE = re.compile(rb':\s*""')
_side_of, _type_of = SIDES.get, TYPES.get
_state_of = {raw: (status, str(raw)) for raw, status in STATUSES.items()}.get
_recall = AMOUNTS.__getitem__  # brackets are slow on a subclass of dict
_STREAM = Source.STREAM
_MARKET, _UNKNOWN_TYPE, _UNKNOWN_STATUS = OrderType.MARKET, OrderType.UNKNOWN, OrderStatus.UNKNOWN


class ListenKeyApi(Protocol):
    async def create_listen_key(self) -> wire.ListenKey: ...

    async def renew_listen_key(self, listen_key: str) -> None: ...

    async def close_listen_key(self, listen_key: str) -> None: ...


class ListenKeys:
    def __init__(self, api: ListenKeyApi, keep: bool) -> None:
        self._api = api
        self.keep = keep

    async def create(self) -> str:
        try:
            return (await self._api.create_listen_key()).listen_key
        except OutcomeUnknown as error:  # asking again only returns the same key
            failure = Unavailable(f"no listen key: {error}", code=error.code, status=error.status)
        raise failure

    async def renew(self, key: str) -> bool:
        try:
            await self._api.renew_listen_key(key)
        except Rejected as error:
            if error.code in (UNKNOWN_LISTEN_KEY, "-1125"):
                return False
            raise
        return True

    async def close(self, key: str) -> None:
        await self._api.close_listen_key(key)


class BitrueAccountSocket(AccountSocket):
    channels: tuple[str, ...] = (ExecutionReport.channel, BalanceEvent.channel)

    def __init__(self, url: str, api: ListenKeyApi, keep_listen_key: bool) -> None:
        self._url = url
        self.keeps_every_field = False
        self.listen_key = ListenKeys(api, keep_listen_key)

    async def address(self, listen_key: str | None) -> Address:
        return Address(f"{self._url}?listenKey={escape(listen_key or '')}")

    def subscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "sub", "params": {"channel": channel}})

    def unsubscribe(self, channel: str) -> bytes:
        return orjson.dumps({"event": "unsub", "params": {"channel": channel}})

    def heartbeat(self, time_ms: int) -> bytes:
        return orjson.dumps({"event": "pong", "ts": str(time_ms)})

    def decode(self, frame: bytes) -> Any:
        if not self.keeps_every_field:
            try:
                return decode_lean(frame)
            except msgspec.ValidationError:
                pass  # a ping, or an event in a rarer form
        try:
            return _decode_event(frame)
        except msgspec.ValidationError:
            control = read_control(decoder(ControlFrame).decode(frame))
            return control or _decode_event(_EMPTY_VALUE.sub(b":null", frame))

    def apply(self, message: Any, symbols: Symbols, sink: AccountSink) -> None:
        """Every amount is read before the sink hears of any, as a bad one raises."""
        if type(message) is not LeanBalances and type(message) is not BalanceEvent:
            symbol = symbols.get(message.symbol) or symbols[message.symbol]  # get is quicker
            return _apply_report(message, symbol, sink)
        held = []
        for entry in message.balances:
            held.append((entry.asset, read_amount(entry.free), read_amount(entry.locked)))
        for asset, free, locked in held:
            sink.balance(asset.upper(), free, locked, message.event_time)
        return None


def _apply_report(report: ExecutionReport, symbol: str, sink: AccountSink) -> None:
    size, price = _recall(report.last_quantity), _recall(report.last_price)
    quantity, limit = _recall(report.quantity), _recall(report.price)
    filled, filled_quote = _recall(report.filled), read_amount(report.filled_quote)
    fee = read_amount(report.fee)
    side = _side_of(report.raw_side)
    if side is None:
        raise ValueError(f"unknown side {report.raw_side!r}")
    order_id = report.order_id_text or str(report.raw_order_id)

    # Without a trade id the fill is left to REST: the order's filled quantity will ask for it.
    time = report.trade_time or report.event_time
    if size and price is not None and time and report.raw_trade_id not in NO_TRADE:
        asset = report.fee_asset.upper() if report.fee_asset else None
        trade_id = f"{report.raw_trade_id}"
        sink.fill(
            Fill(trade_id, order_id, symbol, side, price, size, fee, asset, time, None, _STREAM)
        )
    kind = _type_of(report.raw_type, _UNKNOWN_TYPE)
    status, raw_status = _state_of(report.raw_status) or (_UNKNOWN_STATUS, str(report.raw_status))
    sink.order(
        Order(
            order_id,
            report.new_client_order_id or report.documented_client_order_id or None,
            symbol,
            side,
            kind,
            status,
            None if kind is _MARKET else limit,
            quantity,
            None,
            filled,
            filled_quote,
            report.created_time,
            _STREAM,
            raw_status,
        )
    )
