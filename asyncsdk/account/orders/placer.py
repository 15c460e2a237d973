"""Placing: each order goes out once, and its outcome is then found out."""

import time
from collections import OrderedDict
from collections.abc import Callable

from msgspec import structs

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.orders.finder import Finder, Sent, unknown_outcome
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.errors import (
    Error,
    InvalidRequest,
    OutcomeUnknown,
    Unavailable,
)
from asyncsdk.model import Market, Order

_REMEMBERED = 10_000


class Placer:
    def __init__(self, adapter: Adapter, ledgers: Callable[[], list[Ledger]]) -> None:
        self._adapter = adapter
        self._ledgers = ledgers
        self._rest = adapter.rest
        self._timing = adapter.rest.settings.timing
        self._sent: OrderedDict[str, Sent] = OrderedDict()
        self._found: OrderedDict[str, None] = OrderedDict()  # on orders that others placed
        self._client_ids: dict[tuple[str, str], str] = {}  # some venues never repeat them
        socket = adapter.account_socket
        self._is_polled = socket is None or not socket.complete
        self.finder = Finder(adapter, ledgers)

    def client_id(self, wanted: str | None) -> str:
        adapter = self._adapter
        if wanted is None:
            return adapter.new_client_id()
        if not isinstance(wanted, str) or not adapter.client_id_pattern.fullmatch(wanted):
            raise InvalidRequest(f"client_order_id must be {adapter.client_id_rule}: {wanted!r}")
        is_streamed = any(wanted in each.client_ids for each in self._ledgers())
        if wanted in self._sent or wanted in self._found or is_streamed:
            raise InvalidRequest(
                f"client_order_id {wanted!r} has been used, and the venue would book it twice; "
                "call find_order to see that order"
            )
        return wanted

    async def place(self, new: NewOrder, *, id_is_unique: bool) -> Order:
        symbol = new.market.symbol
        sent = self._remember(new, id_is_unique)
        tickets = [(ledger, ledger.begin_placing(symbol)) for ledger in self._ledgers()]
        try:
            return self._confirm(await self._adapter.place(new), sent)
        except OutcomeUnknown as error:
            lost = error
        except Error as error:
            self._sent.pop(new.client_order_id, None)  # it made no order, so the id is free
            if error.code in self._rest.protocol.rule_codes:
                self._adapter.catalog.expire()
            raise
        finally:
            window = self._rest.settings.recv_window_ms / 1000 + self._timing.search
            sent.in_doubt_until = time.monotonic() + window
            for ledger, ticket in tickets:
                ledger.end_placing(ticket)
                if self._is_polled:
                    ledger.cue()

        if order := await self.finder.find_lost(sent):
            return self._confirm(order, sent)
        raise unknown_outcome(
            f"{lost} No trace of order {new.client_order_id} was found on {symbol}; "
            "call find_order before placing it again.",
            symbol,
            client_order_id=new.client_order_id,
            cause=lost,
        )

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        sent = self._sent.get(client_order_id)
        if sent is not None and sent.new.market.symbol != market.symbol:
            sent = None
        if sent is not None and sent.order_id is not None:
            try:
                return self.named(await self._adapter.order(market, sent.order_id))
            except Error as error:
                order, doubt = self.finder.on_streams(market.symbol, sent.order_id), str(error)
        else:
            order, found_doubt = await self._search(market, client_order_id, sent)
            if order is None and found_doubt is None:
                if sent is not None:
                    self._sent.pop(client_order_id, None)  # it made no order, so the id is free
                return None
            doubt = found_doubt or ""
        if order is None:
            raise unknown_outcome(
                f"order {client_order_id} was not found, but that proves nothing: {doubt}",
                market.symbol,
                order_id=sent.order_id if sent else None,
                client_order_id=client_order_id,
            )
        if sent is not None:
            return self._confirm(order, sent)
        self._found[client_order_id] = None
        if len(self._found) > _REMEMBERED:
            self._found.popitem(last=False)
        return order

    async def wait_until_final(self, market: Market, order: Order) -> Order:
        if order.status.is_final:
            return order
        latest, failure = await self.finder.follow(market, order.id, None, order)
        if latest is not None and latest.status.is_final:
            return self.report(latest)
        raise failure or Unavailable(f"order {order.id} could not be followed")

    def named(self, order: Order) -> Order:
        """The order with the client id that we gave it, where the venue leaves that out."""
        client_id = order.client_order_id or self.client_id_of(order.symbol, order.id)
        if client_id == order.client_order_id:
            return order
        return structs.replace(order, client_order_id=client_id)

    def report(self, order: Order) -> Order:
        """Tell the streams what REST said, and return the furthest state that any of them knows."""
        order = self.named(order)
        for ledger in self._ledgers():
            order = ledger.order(order).order or order
        return order

    def client_id_of(self, symbol: str, order_id: str) -> str | None:
        return self._client_ids.get((symbol, order_id))

    def _remember(self, new: NewOrder, id_is_unique: bool) -> Sent:
        if len(self._sent) >= _REMEMBERED:
            _, oldest = self._sent.popitem(last=False)
            self._client_ids.pop((oldest.new.market.symbol, oldest.order_id or ""), None)
        clock = self._rest.clock
        venue_time = None if clock.offset_ms is None else clock.now()
        sent = Sent(new, id_is_unique, time.monotonic(), venue_time)
        self._sent[new.client_order_id] = sent
        return sent

    async def _search(
        self, market: Market, client_order_id: str, sent: Sent | None
    ) -> tuple[Order | None, str | None]:
        """Returns the order, or else why its absence is not proved."""
        doubts = []
        if sent is not None and time.monotonic() < sent.in_doubt_until:
            doubts.append("its request may still take effect")

        def accept(order: Order) -> bool:
            if order.client_order_id != client_order_id:
                return False
            if sent is None or self.finder.is_proof(sent, order):
                return True
            doubts.append(f"order {order.id} has that id, but other terms or an earlier time")
            return False

        order, doubt = await self.finder.search(market, client_order_id, sent, accept)
        return order, doubts[-1] if doubts else doubt

    def _confirm(self, order: Order, sent: Sent) -> Order:
        sent.order_id = order.id
        if order.client_order_id is not None and order.client_order_id in self._sent:
            self._client_ids[order.symbol, order.id] = order.client_order_id
        return self.report(order)
