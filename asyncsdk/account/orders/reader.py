"""Answers what is open and how an order stands, never with less than is already known."""

import time

from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.known import Key, KnownOrders
from asyncsdk.account.orders.leads import Leads
from asyncsdk.account.orders.survey import Survey
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.errors import OrderNotFound
from asyncsdk.model import Market, Order


class Reader:
    def __init__(self, adapter: Adapter, known: KnownOrders, follower: Follower) -> None:
        self._adapter = adapter
        self._known = known
        self._follower = follower

    async def order(self, market: Market, order_id: str) -> Order:
        """One order. The venue may not find one that it has only just acknowledged."""
        began, known = time.monotonic(), self._known
        try:
            return known.learn(await self._adapter.order(market, order_id))
        except OrderNotFound:
            key = market.symbol, order_id
            order, sent = known.latest(*key), known.origin(*key)
            is_recent = sent is not None and sent.listed_by > began
            if order and (is_recent or order.status.is_final or known.streamed(*key)):
                return order
            raise

    async def open_orders(self, survey: Survey) -> list[Order]:
        """All that the survey finds, less what has ended, and with what is too new to be listed."""
        began = time.monotonic()
        listed: dict[Key, Order] = {}
        first: Leads | None = None

        def where(latest: Leads) -> list[Market]:
            """An order that ends once it is listed must not explain the funds of another."""
            nonlocal first
            first = first or latest
            markets = [*latest.markets(listed.values()), *first.markets(listed.values())]
            return list({market.symbol: market for market in markets}.values())

        async for orders in survey.run(where):
            listed |= {(order.symbol, order.id): order for order in orders}
        if survey.doubts:
            raise survey.doubts[0]

        # One of ours that is missing has either ended or not yet reached the list.
        known, catalog = self._known, self._adapter.catalog
        recent = [*known.acknowledged(survey.symbol, began), *known.streamed_open(survey.symbol)]
        missing = {(order.symbol, order.id): order for order in recent}
        watches = [
            Watch(catalog.ever_listed[symbol], order_id, order)
            for (symbol, order_id), order in missing.items()
            if (symbol, order_id) not in listed
        ]
        await self._follower.read(watches)
        unlisted = [known.learn(watch.order) for watch in watches if watch.order]
        orders = [*map(known.updated, listed.values()), *unlisted]
        return [order for order in orders if not order.status.is_final]
