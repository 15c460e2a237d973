"""The unified calls, as ChainUp answers them."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import structs

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.errors import Error, OrderNotFound
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Balance,
    Fill,
    Market,
    Order,
    OrderStatus,
    TimeInForce,
)
from asyncsdk.venues.chainup import wire
from asyncsdk.venues.chainup.endpoints import ChainUpApi
from asyncsdk.venues.chainup.history import ById, ByTime
from asyncsdk.venues.chainup.public.adapter import ChainUpPublicAdapter
from asyncsdk.venues.chainup.sockets import ChainUpAccountSocket
from asyncsdk.venues.chainup.values import AssetNames, to_fills, to_market, to_order

_MOST_OPEN_ORDERS = 1000


class ChainUpAdapter(ChainUpPublicAdapter, Adapter):
    client_id_pattern = re.compile(r"(?!0$)[A-Za-z0-9_-]{1,32}")  # the venue says "0" for none
    client_id_rule = "1 to 32 letters, digits, '_' or '-', and not '0'"
    lists_client_ids = False  # open orders do; past orders are not known to

    def __init__(self, rest: Rest, api: ChainUpApi, market_socket: bool) -> None:
        super().__init__(rest, api, market_socket)
        self._api = api
        self._names = AssetNames()
        self.account_socket = ChainUpAccountSocket(rest, self._names)

    async def markets(self) -> list[Market]:
        rows = await self._api.symbols()
        self._names.learn(rows)
        return [to_market(row, self._names) for row in rows]

    async def balances(self) -> list[Balance]:
        rows = (await self._api.account()).balances
        if not self.catalog.markets:
            await self.catalog.load()  # it holds the assets' names
        # Where a traded asset is shown under the real name of one that is not, the former wins.
        rows = sorted(rows, key=lambda row: self._names(row.asset) != row.asset.upper())
        named = {self._names(row.asset): row for row in rows}
        return [Balance(asset, row.free, row.locked) for asset, row in named.items()]

    async def place(self, order: NewOrder) -> Order:
        volume = order.quantity or order.quote_quantity
        assert volume is not None
        rests = order.time_in_force is TimeInForce.GTC
        placed = await self._api.new_order(
            order.market.id,
            order.side,
            order.type if rests or order.time_in_force is None else order.time_in_force,
            volume=volume,
            price=order.price,
            new_client_order_id=order.client_order_id,
        )
        accepted = order.acknowledged(placed.order_id, placed.time)
        # The reply says NEW even of an order that never rests.
        if rests and placed.status is OrderStatus.OPEN:
            return structs.replace(
                accepted, status=placed.status, raw_status=placed.raw_status, filled=placed.filled
            )
        return accepted

    async def cancel(self, market: Market, order_id: str) -> None:
        await self._api.cancel_order(market.id, order_id=order_id)

    async def order(self, market: Market, order_id: str) -> Order:
        return to_order(await self._api.query_order(market.id, order_id=order_id), market)

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        with suppress(Error):
            if order := await self._look_up(market, client_order_id):
                return order
        # The lists cannot prove that an order is absent, but they can show that it is there.
        for read in (partial(self.open_orders, market), partial(self.orders, market, None)):
            with suppress(Error):
                for order in (await read(None)).rows:
                    if order.client_order_id == client_order_id:
                        return order
        return None

    async def open_orders(self, market: Market, cursor: None) -> Page[Order]:
        rows = await self._api.open_orders(market.id, limit=_MOST_OPEN_ORDERS)
        return Page(_orders(market, rows), complete=len(rows) < _MOST_OPEN_ORDERS)

    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        fetch = partial(self._api.history_orders, market.id)
        read = cursor or ByTime(fetch, partial(_orders, market), since, self.rest.clock).read
        return await read()

    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        convert = partial(to_fills, market=market, names=self._names)
        by_time = ByTime(
            partial(self._api.history_trades, market.id), convert, since, self.rest.clock
        )
        read = cursor or ById(partial(self._api.my_trades, market.id), convert, since, by_time).read
        return await read()

    async def _look_up(self, market: Market, client_order_id: str) -> Order | None:
        query = partial(self._api.query_order, market.id)
        order = to_order(await query(new_client_order_id=client_order_id), market)
        if order.client_order_id is not None:
            return order if order.client_order_id == client_order_id else None
        # A v1 reply does not repeat the id. It is proof only if an unused id finds nothing.
        try:
            await query(new_client_order_id=self.new_client_id())
        except OrderNotFound:
            return structs.replace(order, client_order_id=client_order_id)
        return None


def _orders(market: Market, rows: list[wire.Order]) -> list[Order]:
    return [to_order(row, market) for row in rows]
