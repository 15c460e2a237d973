"""Cancelling: each cancel goes out once, and the order's real state is then found out."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from typing import TypeVar

from msgspec import structs

from asyncsdk.account.ledger import Ledger
from asyncsdk.account.orders.finder import unknown_outcome
from asyncsdk.account.orders.placer import Placer
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.paging import read_pages
from asyncsdk.errors import (
    AuthError,
    Error,
    OrderNotFound,
    OutcomeUnknown,
    RateLimited,
    Rejected,
    Unavailable,
)
from asyncsdk.http.budget import hurried
from asyncsdk.model import Market, Order, OrderStatus
from asyncsdk.tasks import finish_all

T = TypeVar("T")

# A few at a time, so that none spends its timeout in the rate limiter's queue.
_CANCELS_AT_ONCE = 32
_READS_AT_ONCE = 8
_CANCEL_SETTLES = 8  # how long an accepted cancel is followed before it is reported as CANCELING


class Canceller:
    def __init__(
        self, adapter: Adapter, placer: Placer, ledgers: Callable[[], list[Ledger]]
    ) -> None:
        self._adapter = adapter
        self._placer = placer
        self._finder = placer.finder
        self._ledgers = ledgers
        self._timing = adapter.rest.settings.timing

    async def cancel(self, market: Market, order_id: str) -> Order:
        return await self._after_cancel(market, order_id, await self._send(market, order_id))

    async def cancel_all(self, market: Market) -> list[Order]:
        """Try every order, whatever happens to the others. Known ones wait for no read."""
        failures: dict[str, Error] = {}
        send_each = partial(_each, partial(self._send, market), _CANCELS_AT_ONCE, failures)
        entries = [each for ledger in self._ledgers() for each in ledger.unfinished(market.symbol)]
        orders = {entry.id: entry.order for entry in entries if entry.order is not None}
        sent, (listed, doubt) = await asyncio.gather(send_each(orders), self._list_open(market))
        others = {order.id: order for order in listed if order.id not in orders}
        sent |= await send_each(others)
        orders |= others

        async def conclude(order_id: str) -> Order:
            if order_id in ended:
                return self._placer.report(ended[order_id])
            return await self._after_cancel(market, order_id, sent[order_id])

        ended = await self._list_ended(market, [orders[order_id] for order_id in sent])
        outcomes = await _each(conclude, _READS_AT_ONCE, failures, sent)
        if errors := [*failures.values(), *filter(None, [doubt])]:
            worst = max(errors, key=lambda error: isinstance(error, OutcomeUnknown))
            left = [*failures, *(["any that the venue did not list"] if doubt else [])]
            worst.add_note(
                f"{len(outcomes)} of {len(orders)} orders were dealt with; "
                f"these may still be open: {', '.join(left)}"
            )
            raise worst
        return list(outcomes.values())

    async def _list_open(self, market: Market) -> tuple[list[Order], Error | None]:
        """The orders, and why there may be more. It runs as a task of its own."""
        hurried.set(True)
        try:
            listed = await read_pages(partial(self._adapter.open_orders, market))
        except Error as error:
            return [], error
        advice = f"the venue lists only {len(listed.rows)} orders at once; call cancel_all again"
        return listed.rows, None if listed.complete else Unavailable(advice)

    async def _list_ended(self, market: Market, orders: list[Order]) -> dict[str, Order]:
        """A few pages of history cost less than a look-up for each of many orders."""
        streamed = (self._finder.on_streams(market.symbol, order.id) for order in orders)
        unseen = sum(not (order and order.status.is_final) for order in streamed)
        if unseen > _READS_AT_ONCE:
            since = min(order.time or 0 for order in orders) or None
            with contextlib.suppress(Error):
                fetch = partial(self._adapter.orders, market, since)
                past = await read_pages(fetch, most_pages=unseen // _READS_AT_ONCE + 1)
                return {order.id: order for order in past.rows if order.status.is_final}
        return {}

    async def _send(self, market: Market, order_id: str) -> Error | None:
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
        seconds = self._adapter.rest.settings.recv_window_ms / 1000 + self._timing.search
        order, _ = await self._finder.follow(market, order_id, seconds)
        if order is not None and (order.status.is_final or order.status is OrderStatus.CANCELING):
            return self._placer.report(order)
        raise self._unknown_cancel(market, order_id, failure)

    async def _after_accepted_cancel(self, market: Market, order_id: str) -> Order:
        seconds = self._timing.settle * _CANCEL_SETTLES
        order, failure = await self._finder.follow(market, order_id, seconds)
        if order is None:  # a slow look-up deserves the whole timeout
            order, failure = await self._look_up(market, order_id)
        if order is None:
            raise self._unknown_cancel(market, order_id, failure)
        if not order.status.is_final:
            order = structs.replace(order, status=OrderStatus.CANCELING, raw_status=None)
        return self._placer.report(order)

    async def _after_refused_cancel(
        self, market: Market, order_id: str, refusal: Rejected
    ) -> Order:
        """A refusal most often means that a fill won the race."""
        order, failure = await self._look_up(market, order_id)
        if order is not None and not order.status.is_final:
            seconds = self._timing.settle * 2  # the look-up can lag behind the engine
            order, _ = await self._finder.follow(market, order_id, seconds, order)
        if order is not None and (order.status.is_final or order.status is OrderStatus.CANCELING):
            return self._placer.report(order)
        if failure is None:
            raise refusal
        if isinstance(failure, OrderNotFound) and order is None:
            raise failure
        raise self._unknown_cancel(market, order_id, failure)

    async def _look_up(self, market: Market, order_id: str) -> tuple[Order | None, Error | None]:
        order = self._finder.on_streams(market.symbol, order_id)
        if order is not None and order.status.is_final:
            return order, None
        try:
            return await self._adapter.order(market, order_id), None
        except Error as error:
            return order, error

    def _unknown_cancel(self, market: Market, order_id: str, cause: Error | None) -> OutcomeUnknown:
        return unknown_outcome(
            f"a cancel of order {order_id} was sent, but how the order ended is not known; "
            f"call order() to see. The last error was [{cause or 'none'}]",
            market.symbol,
            order_id=order_id,
            client_order_id=self._placer.client_id_of(market.symbol, order_id),
            cause=cause,
        )


async def _each(
    call: Callable[[str], Awaitable[T]],
    at_once: int,
    failures: dict[str, Error],
    ids: Collection[str],
) -> dict[str, T]:
    """The results by order id. Errors go into `failures`."""
    results: dict[str, T] = {}
    waiting = iter(ids)

    async def work() -> None:
        for order_id in waiting:
            try:
                results[order_id] = await call(order_id)
            except Error as error:
                failures[order_id] = error

    await finish_all(work() for _ in range(at_once))
    return {order_id: results[order_id] for order_id in ids if order_id in results}
