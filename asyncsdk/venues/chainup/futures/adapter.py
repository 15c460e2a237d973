"""The futures calls, as ChainUp answers them. Every size that we send counts contracts."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import Raw, structs

from asyncsdk.adapter.contracts import maybe_base, to_contracts
from asyncsdk.adapter.futures import Leverage, Step
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.decoding import decode_rows
from asyncsdk.errors import Error, OrderNotFound, RateLimited, Rejected
from asyncsdk.http.rest import Rest
from asyncsdk.model import Fill, Market, Order, Position, Ticker, TimeInForce
from asyncsdk.venues.chainup.futures.socket import ChainUpCueSocket
from asyncsdk.venues.chainup.history import ById, Fetch
from asyncsdk.venues.chainup.statuses import to_status
from asyncsdk.venues.fapi import values, wire
from asyncsdk.venues.fapi.account import FapiAdapter
from asyncsdk.venues.fapi.market_socket import FapiMarketSocket
from asyncsdk.venues.fapi.public import stream_id, to_ticker

_LONG_PAGE = 500


class ChainUpFuturesAdapter(FapiAdapter):
    root = "/fapi/v1"
    lists_client_ids = False  # one operator's do, which is no proof for the rest

    def __init__(self, rest: Rest, broker: int | None, market_socket: bool) -> None:
        super().__init__(rest)
        self.account_socket = None if broker is None else ChainUpCueSocket(rest, broker)
        self.market_socket = FapiMarketSocket(rest) if market_socket else None
        self.account_list_costs = {"open_orders": 1}  # until the operator refuses that list

    async def tickers(self, markets: Sequence[Market]) -> list[Ticker]:
        """GET ticker_all, which has no bid or ask. Where that is missing, one by one."""
        if len(markets) == 1:
            return await super().tickers(markets)
        try:
            listed = await self._public("ticker_all", dict[str, Raw])
        except RateLimited:
            raise
        except Rejected:
            return await super().tickers(markets)
        return [
            to_ticker(row, market)
            for market in markets
            if stream_id(market) in listed
            for row in decode_rows([listed[stream_id(market)]], wire.Ticker)
        ]

    def leverage_steps(self, market: Market, wanted: Leverage, held: list[Position]) -> list[Step]:
        """POST edit_user_margin_model, unless a position has that mode, then POST edit_lever."""
        send = partial(self._write, contractName=market.id)
        mode = values.MARGIN_MODES[wanted.margin_mode]
        set_mode = partial(send, "edit_user_margin_model", object, marginModel=mode)
        set_leverage = partial(send, "edit_lever", object, nowLevel=wanted.leverage)
        steps = [Step("the leverage", "leverage", set_leverage)]
        if any(position.margin_mode is wanted.margin_mode for position in held):
            return steps
        return [Step("the margin mode", "margin_mode", set_mode), *steps]

    async def place(self, order: NewOrder) -> Order:
        """POST order."""
        assert isinstance(order, NewFuturesOrder)
        assert order.quantity is not None
        return await self._send_order(
            order,
            type=order.type,
            timeInForce=None if order.time_in_force is TimeInForce.GTC else order.time_in_force,
            volume=to_contracts(order.quantity, order.market),
        )

    async def find(self, market: Market, client_order_id: str) -> Order | None:
        """GET order, which may want an order id as well; then both lists."""
        with suppress(Error):
            if order := await self._look_up(market, client_order_id):
                return order
        return await self.find_in_lists(market, client_order_id)

    async def orders(self, market: Market, since: int | None, cursor: Any) -> Page[Order]:
        """POST orderHistorical."""
        fetch = partial(self._past, "POST", "orderHistorical", self._order_rows(wire.PastOrder))

        async def read() -> Page[Order]:
            return self.sift(await _by_id(partial(fetch, market), since, cursor), since)

        return await self._with_endings(read, market)

    async def fills(self, market: Market, since: int | None, cursor: Any) -> Page[Fill]:
        """GET myTrades."""
        fetch = partial(self._past, "GET", "myTrades", self._trade_rows(wire.OwnTrade, "time"))
        return self._to_fills(await _by_id(partial(fetch, market), since, cursor), since)

    async def account_open_orders(self, cursor: None) -> Page[Order]:
        """GET openOrders with no contract, which some operators refuse."""
        if self.account_list_costs:
            try:
                return await self._open_orders(None)
            except Rejected as refusal:
                if type(refusal) is not Rejected or refusal.code in self.rest.protocol.clock_codes:
                    raise
                self.account_list_costs = {}
        return await super().account_open_orders(cursor)

    def _to_order(self, row: wire.Order, market: Market) -> Order:
        return values.to_order(row, market, to_status(row.status), maybe_base)

    async def _look_up(self, market: Market, client_order_id: str) -> Order | None:
        """A reply that does not repeat the id is proof only if an unused id finds nothing."""
        for order in await self._query(market, clientOrderId=client_order_id):
            if order.client_order_id is not None:
                return order if order.client_order_id == client_order_id else None
            with suppress(OrderNotFound):
                if await self._query(market, clientOrderId=self.new_client_id()):
                    return None
            return structs.replace(order, client_order_id=client_order_id)
        return None

    async def _past(self, *listing: Any, limit: int, from_id: str | None = None) -> list[Any]:
        return await self._list(*listing, limit=limit, fromId=from_id)


async def _by_id(fetch: Fetch, since: int | None, cursor: Any) -> Page[Any]:
    read = cursor or ById(fetch, since, None, _LONG_PAGE).read
    return await read()
