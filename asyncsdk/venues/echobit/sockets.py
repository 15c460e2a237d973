"""Echobit's account socket."""

from typing import Any

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.http.request import Request
from asyncsdk.http.rest import Rest
from asyncsdk.model import Source
from asyncsdk.venues.echobit import values, wire
from asyncsdk.venues.echobit.control import ControlFrame, TopicSocket
from asyncsdk.venues.echobit.frames import (
    BalancePush,
    FillPush,
    FinishedOrderPush,
    OrderPush,
    PlanOrderPush,
    UntypedPush,
)
from asyncsdk.ws.protocol import Ack, Address, Control

_STREAM = Source.STREAM


class EchobitAccountSocket(TopicSocket, AccountSocket):
    channels: tuple[str, ...] = (
        FillPush.channel,
        OrderPush.channel,
        FinishedOrderPush.channel,
        BalancePush.channel,
    )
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

    def _read_other(self, frame: ControlFrame) -> Control | UntypedPush | None:
        if frame.refusal or frame.event in ("subbed", "canceled"):
            return Ack(frame.topic, frame.refusal)
        if frame.topic and frame.topic.startswith("contract_"):
            return UntypedPush(frame.topic, frame.data)
        return None


def _sequence(fill: wire.Fill) -> tuple[int, int, str]:
    return fill.time, len(fill.trade_id), fill.trade_id
