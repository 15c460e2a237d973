"""Placing: each order goes out once, and its outcome is then found out."""

import asyncio
import time

from asyncsdk.account.orders.failures import unknown_outcome
from asyncsdk.account.orders.finder import Finder
from asyncsdk.account.orders.known import Flight, KnownOrders, Sent
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.arguments import shown
from asyncsdk.errors import Error, InvalidRequest, OutcomeUnknown
from asyncsdk.http.call import leaving
from asyncsdk.model import Order


class Placer:
    def __init__(self, adapter: Adapter, known: KnownOrders, finder: Finder) -> None:
        self._adapter = adapter
        self._known = known
        self._finder = finder
        self._rest = adapter.rest
        settings = adapter.rest.settings
        self._window = settings.recv_window_ms / 1000
        self._lag = max(settings.timing.patience, settings.timing.search)
        socket = adapter.account_socket
        self._is_polled = socket is None or not socket.complete

    def client_id(self, wanted: str | None) -> str:
        """A new client id, or the caller's if it is well formed and unused."""
        adapter = self._adapter
        if wanted is None:
            return adapter.new_client_id()
        if not isinstance(wanted, str) or not adapter.client_id_pattern.fullmatch(wanted):
            rule = adapter.client_id_rule
            raise InvalidRequest(f"client_order_id must be {rule}: {shown(wanted)}")
        self._require_unused(wanted)
        return wanted

    async def place(self, new: NewOrder, flight: Flight, *, id_is_unique: bool) -> Order:
        """Send the order. If the reply is lost, find the order or raise OutcomeUnknown."""
        if not id_is_unique:
            self._require_unused(new.client_order_id)  # another call may have taken it meanwhile
        clock = self._rest.clock
        venue_time = None if clock.offset_ms is None else clock.now()
        flight.sent = sent = Sent(new, id_is_unique, time.monotonic(), venue_time, flight.replaces)
        self._known.add(sent)
        try:
            return await self._send(sent)
        except OutcomeUnknown as error:
            lost = error
        if order := await self._finder.find_lost(sent):
            return order
        raise unknown_outcome(
            f"{lost} No trace of order {new.client_order_id} was found on {new.market.symbol}; "
            "call find_order before placing it again.",
            new.market.symbol,
            client_order_id=new.client_order_id,
            cause=lost,
        )

    async def _send(self, sent: Sent) -> Order:
        symbol = sent.new.market.symbol
        tickets = [(ledger, ledger.begin_placing(symbol)) for ledger in self._known.ledgers]
        token = leaving.set(sent.leave)
        try:
            return self._known.confirm(sent, await self._adapter.place(sent.new))
        except OutcomeUnknown:
            raise
        except Error as error:
            self._known.forget(sent)
            if error.code in self._rest.protocol.rule_codes:
                self._adapter.catalog.expire()
            raise
        except asyncio.CancelledError:
            if not sent.has_left:
                self._known.forget(sent)
            raise
        finally:
            leaving.reset(token)
            # Without a reply, the request may still take effect within its receive window.
            sent.listed_by = time.monotonic() + self._lag + (0 if sent.order_id else self._window)
            for ledger, ticket in tickets:
                ledger.end_placing(ticket)
                if self._is_polled:
                    ledger.cue(symbol)

    def _require_unused(self, client_order_id: str) -> None:
        if self._known.is_used(client_order_id):
            raise InvalidRequest(
                f"client_order_id {client_order_id!r} has been used, and the venue would book it "
                "twice; call find_order to see that order"
            )
