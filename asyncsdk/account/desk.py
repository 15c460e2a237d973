"""Placing and cancelling: each write goes out once, and its outcome is then found out."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from functools import partial

from msgspec import structs

from asyncsdk.account.finder import Finder, Sent, unknown_outcome
from asyncsdk.account.ledger import Ledger
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import read_pages
from asyncsdk.errors import (
    AuthError,
    Error,
    InvalidRequest,
    OrderNotFound,
    OutcomeUnknown,
    RateLimited,
    Rejected,
    Unavailable,
)
from asyncsdk.model import Market, Order, OrderStatus

_REMEMBERED = 10_000
_CANCELS_AT_ONCE = 32
_READS_AT_ONCE = 8
_CANCEL_SETTLES = 8  # how long an accepted cancel is followed before it is reported as CANCELING


class Desk:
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

    async def cancel(self, market: Market, order_id: str) -> Order:
        failure = await self._send_cancel(market, order_id)
        return await self._after_cancel(market, order_id, failure)

    async def cancel_all(self, market: Market) -> list[Order]:
        """Try every order, whatever happens to the others."""
        listed = await read_pages(partial(self._adapter.open_orders, market))
        ids = dict.fromkeys(order.id for order in listed.rows)
        for ledger in self._ledgers():  # the venue's list can lag behind a new order
            ids.update((entry.id, None) for entry in ledger.unfinished(market.symbol))
        # A few at a time, so that none spends its timeout in the rate limiter's queue. No
        # cancel waits for a read.
        sending, reading = asyncio.Semaphore(_CANCELS_AT_ONCE), asyncio.Semaphore(_READS_AT_ONCE)

        async def cancel(order_id: str) -> Order:
            async with sending:
                failure = await self._send_cancel(market, order_id)
            async with reading:
                return await self._after_cancel(market, order_id, failure)

        outcomes = await asyncio.gather(*map(cancel, ids), return_exceptions=True)
        failures = {
            order_id: outcome
            for order_id, outcome in zip(ids, outcomes, strict=True)
            if isinstance(outcome, BaseException)
        }
        if failures:
            worst = max(failures.values(), key=lambda error: isinstance(error, OutcomeUnknown))
            worst.add_note(
                f"{len(ids) - len(failures)} of {len(ids)} orders were dealt with; "
                f"these may still be open: {', '.join(failures)}"
            )
            raise worst
        if not listed.complete:
            raise Unavailable(
                f"{len(ids)} orders were cancelled, but the venue lists no more than that at once; "
                "call cancel_all again"
            )
        return [outcome for outcome in outcomes if isinstance(outcome, Order)]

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
            return self._report(latest)
        raise failure or Unavailable(f"order {order.id} could not be followed")

    def named(self, order: Order) -> Order:
        """The order with the client id that we gave it, where the venue leaves that out."""
        client_id = order.client_order_id or self._client_ids.get((order.symbol, order.id))
        if client_id == order.client_order_id:
            return order
        return structs.replace(order, client_order_id=client_id)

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
        return self._report(order)

    def _report(self, order: Order) -> Order:
        """Tell the streams what REST said, and return the furthest state that any of them knows."""
        order = self.named(order)
        for ledger in self._ledgers():
            order = ledger.order(order).order or order
        return order

    async def _send_cancel(self, market: Market, order_id: str) -> Error | None:
        """Returns the error, if it leaves the order's state to be found out."""
        try:
            await self._adapter.cancel(market, order_id)
        except (AuthError, RateLimited):
            raise
        except (Rejected, OutcomeUnknown) as error:
            return error
        return None

    async def _after_cancel(self, market: Market, order_id: str, failure: Error | None) -> Order:
        if failure is None:
            return await self._after_accepted_cancel(market, order_id)
        if isinstance(failure, Rejected):
            return await self._after_refused_cancel(market, order_id, failure)
        seconds = self._rest.settings.recv_window_ms / 1000 + self._timing.search
        order, _ = await self.finder.follow(market, order_id, seconds)
        if order is not None and (order.status.is_final or order.status is OrderStatus.CANCELING):
            return self._report(order)
        raise self._unknown_cancel(market, order_id, failure)

    async def _after_accepted_cancel(self, market: Market, order_id: str) -> Order:
        seconds = self._timing.settle * _CANCEL_SETTLES
        order, failure = await self.finder.follow(market, order_id, seconds)
        if order is None:  # a slow look-up deserves the whole timeout
            order, failure = await self._look_up(market, order_id)
        if order is None:
            raise self._unknown_cancel(market, order_id, failure)
        if not order.status.is_final:
            order = structs.replace(order, status=OrderStatus.CANCELING, raw_status=None)
        return self._report(order)

    async def _after_refused_cancel(
        self, market: Market, order_id: str, refusal: Rejected
    ) -> Order:
        """A refusal most often means that a fill won the race."""
        order, failure = await self._look_up(market, order_id)
        if order is not None and not order.status.is_final:
            seconds = self._timing.settle * 2  # the look-up can lag behind the engine
            order, _ = await self.finder.follow(market, order_id, seconds, order)
        if order is not None and (order.status.is_final or order.status is OrderStatus.CANCELING):
            return self._report(order)
        if failure is None:
            raise refusal
        if isinstance(failure, OrderNotFound) and order is None:
            raise failure
        raise self._unknown_cancel(market, order_id, failure)

    async def _look_up(self, market: Market, order_id: str) -> tuple[Order | None, Error | None]:
        order = self.finder.on_streams(market.symbol, order_id)
        if order is not None and order.status.is_final:
            return order, None
        try:
            return await self._adapter.order(market, order_id), None
        except Error as error:
            return order, error

    def _unknown_cancel(self, market: Market, order_id: str, cause: Error | None) -> OutcomeUnknown:
        return unknown_outcome(
            f"a cancel of order {order_id} was sent, but how the order ended is not known; "
            f"call order() to see. {cause or ''}",
            market.symbol,
            order_id=order_id,
            client_order_id=self._client_ids.get((market.symbol, order_id)),
            cause=cause,
        )
