"""Bitrue's replies as unified values."""

import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from msgspec import Raw, structs

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.known_rows import glance_at_fills, glance_at_orders
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import BalanceReader, RowReader, sift
from asyncsdk.decoding import convert_rows, decode_rows
from asyncsdk.errors import Rejected, Unavailable
from asyncsdk.http.rest import Rest
from asyncsdk.model import (
    Balance,
    Fill,
    Market,
    Order,
    OrderStatus,
    OrderType,
    Side,
)
from asyncsdk.model.amounts import trimmed
from asyncsdk.venues.bitrue import history, wire
from asyncsdk.venues.bitrue.endpoints import ACCOUNT, EXCHANGE_INFO, PLACE, BitrueApi
from asyncsdk.venues.bitrue.frames import SIDES, TYPES
from asyncsdk.venues.bitrue.lists import BitrueLists
from asyncsdk.venues.bitrue.markets import Rules, to_market
from asyncsdk.venues.bitrue.protocol import published_limits
from asyncsdk.venues.bitrue.public.adapter import BitruePublicAdapter
from asyncsdk.venues.bitrue.sockets import BitrueAccountSocket
from asyncsdk.venues.bitrue.statuses import STATUSES

_RAW_ACCOUNT = structs.replace(ACCOUNT, reply=wire.RawAccount)


class BitrueAdapter(BitruePublicAdapter, Adapter):
    client_id_pattern = re.compile(r"[A-Za-z0-9_-]{1,32}")
    client_id_rule = "1 to 32 letters, digits, '_' or '-'"

    def __init__(self, rest: Rest, api: BitrueApi, keep_listen_key: bool) -> None:
        super().__init__(rest, api)
        self._api = api
        self._lists: BitrueLists[Raw, Raw] = BitrueLists(rest, wire.RawOrder, wire.RawOwnTrade)
        self._balances = BalanceReader(wire.Balance, _balance)
        addresses = rest.settings.addresses
        self.account_socket = BitrueAccountSocket(addresses["user_socket"], api, keep_listen_key)
        self.catalog.share((type(self), addresses["rest"]), self._adopt_limits)

    async def markets(self) -> list[Market]:
        info = await self.rest.call(EXCHANGE_INFO)
        self.catalog.extras = published_limits(decode_rows(info.rate_limits, wire.RateLimit))
        return convert_rows(info.symbols, Rules, to_market)

    def _adopt_limits(self) -> None:
        if self.catalog.extras is not None:
            self.rest.budget.adopt(self.catalog.extras)

    async def balances(self) -> list[Balance]:
        account: Any = await self.rest.call(_RAW_ACCOUNT)
        return self._balances.read(account.balances)

    async def place(self, order: NewOrder) -> Order:
        assert order.quantity is not None
        params = {  # not through `api.new_order`, which would check the amounts twice more
            "symbol": order.market.id,
            "side": order.side,
            "type": order.type,
            "timeInForce": order.time_in_force,
            "quantity": trimmed(order.quantity),
            "price": None if order.price is None else trimmed(order.price),
            "newClientOrderId": order.client_order_id,
        }
        placed = await self.rest.call(PLACE, params)
        return order.acknowledged(placed.order_id_str or placed.order_id, placed.transact_time)

    async def cancel(self, market: Market, order_id: str) -> None:
        await self._api.cancel_order(market.id, order_id=order_id)

    async def order(self, market: Market, order_id: str) -> Order:
        return _order(await self._api.query_order(market.id, order_id=order_id), market)

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        try:
            row = await self._api.query_order(market.id, orig_client_order_id=client_order_id)
        except Rejected:
            return None  # the document makes the order id mandatory
        return _order(row, market)

    async def open_orders(self, market: Market, cursor: None) -> Page[Order]:
        rows = await self._lists.open_orders(market.id)
        return sift(Page(await _ORDERS.read(rows, market, self.catalog)))

    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        read = partial(self._past, self._lists.all_orders, _ORDERS, market, since, cursor)
        return await self._with_endings(read, market)

    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        return await self._past(self._lists.my_trades, _FILLS, market, since, cursor)

    async def _past(
        self,
        endpoint: Callable[..., Awaitable[list[Raw]]],
        reader: RowReader[Any],
        market: Market,
        since: int | None,
        cursor: history.Cursor | None,
    ) -> Page[Any]:
        async def fetch(**filters: Any) -> list[Any]:
            return await reader.read(await endpoint(market.id, **filters), market, self.catalog)

        return sift(await history.read_page(fetch, since, cursor), since)


def _order(row: wire.Order, market: Market) -> Order:
    if row.side not in SIDES:
        raise Unavailable(f"bitrue gave order {row.order_id} the unknown side {row.side!r:.40}")
    kind = TYPES.get(row.type, OrderType.UNKNOWN)
    return Order(
        row.order_id,
        row.client_order_id,
        market.symbol,
        SIDES[row.side],
        kind,
        STATUSES.get(row.status, OrderStatus.UNKNOWN),
        None if kind is OrderType.MARKET else row.price,
        row.quantity,
        None,
        row.filled,
        row.filled_quote,
        row.time,
        raw_status=row.status,
    )


def _fill(row: wire.OwnTrade, market: Market) -> Fill:
    return Fill(
        row.trade_id or row.id,
        row.order_id,
        market.symbol,
        Side.BUY if row.is_buyer else Side.SELL,
        row.price,
        row.quantity,
        row.commission,
        row.fee_asset,
        row.time,
        row.is_maker,
    )


def _balance(row: wire.Balance) -> Balance:
    return Balance(row.asset.upper(), row.free, row.locked)


_ORDERS = RowReader(wire.Order, _order, "orderId", glance=glance_at_orders("executedQty"))
_FILLS = RowReader(wire.OwnTrade, _fill, ("tradeId", "id"), glance=glance_at_fills("tradeId"))
