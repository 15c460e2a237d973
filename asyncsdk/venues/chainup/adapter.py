"""The unified calls, as ChainUp answers them."""

import math
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import Raw, structs

from asyncsdk.adapter.adapter import AccountList, Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import BalanceReader, RowReader, sift
from asyncsdk.errors import Error, OrderNotFound, Rejected, Unsupported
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
from asyncsdk.venues.chainup.errors import UNKNOWN_PATH
from asyncsdk.venues.chainup.history import ById, ByTime, Fetch
from asyncsdk.venues.chainup.lists import ChainUpLists
from asyncsdk.venues.chainup.protocol import Version, route
from asyncsdk.venues.chainup.public.adapter import ChainUpPublicAdapter
from asyncsdk.venues.chainup.sockets import ChainUpAccountSocket
from asyncsdk.venues.chainup.values import shown_names, to_fills, to_market, to_order, to_trade

_MOST_OPEN_ORDERS = 1000
_LACKING_SECONDS = 600  # before a list that an operator refused is tried again
_RAW_ACCOUNT = route("GET", "/sapi/v1/account", wire.RawAccount, signed=True, safe=True)
_ORDERS = RowReader(wire.Order, to_order, ("orderIdString", "orderId"))


class ChainUpAdapter(ChainUpPublicAdapter, Adapter):
    client_id_pattern = re.compile(r"(?!0$)[A-Za-z0-9_-]{1,32}")  # the venue says "0" for none
    client_id_rule = "1 to 32 letters, digits, '_' or '-', and not '0'"
    lists_client_ids = False  # open orders do; past orders are not known to
    # Each weighs 80, or 0.4 s of the budget. One market's open orders take 0.1 s of theirs.
    account_list_costs: Mapping[AccountList, float] = {"open_orders": 4, "orders": 4, "fills": 80}

    def __init__(self, rest: Rest, api: ChainUpApi, version: Version, market_socket: bool) -> None:
        super().__init__(rest, api, market_socket)
        self._api = api
        self._lists: ChainUpLists[Raw, Raw] = ChainUpLists(
            rest, version, wire.RawOrder, wire.RawOwnTrade
        )
        self._trades = RowReader(wire.OwnTrade, partial(to_trade, names=self._name), "id")
        self._balances = BalanceReader(wire.Balance, _balance, name=self._name)
        self._lacking_since: dict[AccountList, float] = {}
        self.catalog.share((type(self), rest.settings.addresses["rest"], version))
        self.account_socket = ChainUpAccountSocket(rest, self._name)

    async def markets(self) -> list[Market]:
        rows = await self._api.symbols()
        if rows:
            self.catalog.extras = shown_names(rows)
        return [to_market(row, self._name) for row in rows]

    async def balances(self) -> list[Balance]:
        rows = (await self.rest.call(_RAW_ACCOUNT)).balances
        await self.catalog.load()  # it holds the assets' names
        balances = self._balances.read(rows)
        held = {balance.asset: balance for balance in balances}
        # Where a traded asset is shown under the real name of one that is not, the former wins.
        renamed = {
            name: structs.replace(held.pop(real), asset=name)
            for real, name in (self.catalog.extras or {}).items()
            if name != real and real in held
        }
        balances[:] = (held | renamed).values()
        return balances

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

    async def open_orders(self, market: Market | None, cursor: None) -> Page[Order]:
        rows = await self._fetch(self._lists.open_orders, _ORDERS, market)(limit=_MOST_OPEN_ORDERS)
        return sift(Page(rows, complete=len(rows) < _MOST_OPEN_ORDERS))

    async def orders(self, market: Market | None, since: int | None, cursor: Any) -> Page[Order]:
        fetch = self._fetch(self._lists.history_orders, _ORDERS, market)

        async def read() -> Page[Order]:
            return sift(await (cursor or ByTime(fetch, since, self.rest.clock).read)(), since)

        return await self._with_endings(read, market)

    async def fills(self, market: Market | None, since: int | None, cursor: Any) -> Page[Fill]:
        by_time = ByTime(
            self._fetch(self._lists.history_trades, self._trades, market), since, self.rest.clock
        )
        by_id = ById(self._fetch(self._lists.my_trades, self._trades, market), since, by_time)
        page: Page[Any] = sift(await (cursor or (by_id.read if market else by_time.read))(), since)
        return structs.replace(page, rows=to_fills(page.rows))

    def prefers_account_list(self, name: AccountList, markets: int) -> bool:
        return self._has_account_list(name) and super().prefers_account_list(name, markets)

    async def account_open_orders(self, cursor: Any) -> Page[Order]:
        return await self._of_account("open_orders", partial(self.open_orders, None, cursor))

    async def account_orders(self, since: int | None, cursor: Any) -> Page[Order]:
        return await self._of_account("orders", partial(self.orders, None, since, cursor))

    async def account_fills(self, since: int | None, cursor: Any) -> Page[Fill]:
        return await self._of_account("fills", partial(self.fills, None, since, cursor))

    def _has_account_list(self, name: AccountList) -> bool:
        """A row may name its market as it is shown, so with namesakes it could mean either."""
        lacking_for = time.monotonic() - self._lacking_since.get(name, -math.inf)
        return lacking_for > _LACKING_SECONDS and not self.catalog.has_namesakes

    async def _of_account(
        self, name: AccountList, read: Callable[[], Awaitable[Page[Any]]]
    ) -> Page[Any]:
        """An operator may lack the route, or refuse it without a symbol, under any code."""
        await self.catalog.load()
        if self._has_account_list(name):
            try:
                return await read()
            except (Rejected, Unsupported) as error:
                if not _says_no_such_list(error):
                    raise
                self._lacking_since[name] = time.monotonic()
        raise Unsupported(f"this ChainUp operator has no usable list of the whole account's {name}")

    def _fetch(
        self,
        endpoint: Callable[..., Awaitable[list[Raw]]],
        reader: RowReader[Any],
        market: Market | None,
    ) -> Fetch:
        async def fetch(**filters: object) -> list[Any]:
            rows = await endpoint(market and market.id, **filters)
            return await reader.read(rows, market, self.catalog)

        return fetch

    def _name(self, asset: str) -> str:
        names: dict[str, str] = self.catalog.extras or {}
        return names.get(asset.upper(), asset.upper())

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


def _says_no_such_list(error: Error) -> bool:
    if isinstance(error, Unsupported) or error.code == UNKNOWN_PATH or error.status == 404:
        return True
    return type(error) is Rejected and error.code not in (None, "-1021")


def _balance(row: wire.Balance) -> Balance:
    return Balance(row.asset.upper(), row.free, row.locked)
