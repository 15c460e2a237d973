"""The signed calls under /fapi, as far as Bitrue and ChainUp answer them alike."""

import re
from abc import abstractmethod
from decimal import Decimal
from typing import Any, TypeVar

from msgspec import Raw, structs

from asyncsdk.adapter.contracts import Reading, to_base
from asyncsdk.adapter.futures import Holdings, is_of, one_per_side
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.adapter.paging import Page
from asyncsdk.adapter.rows import RowReader
from asyncsdk.decoding import MALFORMED, decoder
from asyncsdk.errors import OrderNotFound, Unavailable
from asyncsdk.model import Balance, Fill, Market, Order, Position
from asyncsdk.model.amounts import EXACT
from asyncsdk.venues.fapi import values, wire
from asyncsdk.venues.fapi.public import FapiMarketData

T = TypeVar("T")


class FapiAdapter(FapiMarketData):
    """A venue adds its version, its units and its lists."""

    root: str  # of the signed routes
    client_id_pattern = re.compile(r"(?!0$)[A-Za-z0-9_-]{1,31}")  # the venue says "0" for none
    client_id_rule = "1 to 31 letters, digits, '_' or '-', and not '0'"

    async def balances(self) -> list[Balance]:
        """GET account."""
        return _balances(await self._account())

    async def positions(self, market: Market | None = None) -> list[Position]:
        """GET account."""
        return await self._positions(await self._account(), market)

    async def holdings(self) -> Holdings:
        """GET account, once."""
        wallets = await self._account()
        return Holdings(await self._positions(wallets, None), _balances(wallets))

    async def cancel(self, market: Market, order_id: str) -> None:
        """POST cancel."""
        await self._write("cancel", object, contractName=market.id, orderId=order_id)

    async def order(self, market: Market, order_id: str) -> Order:
        """GET order."""
        for order in await self._query(market, orderId=order_id):
            if order.id == order_id:
                return order
        raise OrderNotFound(f"{self._name} has no plain order {order_id} on {market.symbol}")

    async def open_orders(self, market: Market, cursor: None) -> Page[Order]:
        """GET openOrders, which has no pages."""
        return await self._open_orders(market)

    @property
    def _name(self) -> str:
        return self.rest.protocol.name

    @abstractmethod
    def _to_order(self, row: wire.Order, market: Market) -> Order: ...

    def _in_base(self, size: Decimal, market: Market, reading: Reading) -> Decimal:
        """The size of a fill or a position, given the `reading` that its row bears out."""
        return to_base(size, market)

    async def _send_order(self, order: NewFuturesOrder, **terms: object) -> Order:
        assert order.margin_mode is not None
        placed = await self._write(
            "order",
            wire.Placed,
            contractName=order.market.id,
            clientOrderId=order.client_order_id,
            side=order.side,
            open="CLOSE" if order.reduce_only else "OPEN",
            positionType=values.MARGIN_MODES[order.margin_mode],
            price=order.price,
            **terms,
        )
        return order.acknowledged(placed.order_id)

    async def _query(self, market: Market, **by: str) -> list[Order]:
        """The reply is one order or a list of them."""
        raw = await self._read("GET", "order", Raw, contractName=market.id, **by)
        raws = [raw] if bytes(raw).lstrip()[:1] == b"{" else self._rows_of(raw)
        return self.only_orders(await self._order_rows(wire.Order).read(raws, market, self.catalog))

    async def _open_orders(self, market: Market | None) -> Page[Order]:
        rows = await self._list("GET", "openOrders", self._order_rows(wire.Order), market)
        return self.sift(Page(rows))

    def _order_rows(self, shape: type[wire.Order]) -> RowReader[Any]:
        def convert(row: wire.Order, market: Market) -> Order | None:
            is_wanted = is_of(row.contract, market) and not row.condition_order
            return self._to_order(row, market) if is_wanted else None

        time_field = "transactTime" if shape is wire.Order else "ctimeMs"
        return RowReader(shape, convert, ("orderId", "id"), "contractName", time_field=time_field)

    def _trade_rows(self, shape: type[wire.OwnTrade], time_field: str) -> RowReader[Any]:
        def convert(row: wire.OwnTrade, market: Market) -> values.Trade | None:
            if not is_of(row.contract, market):
                return None
            reading = self.readings.judge("fill", row.qty, market, row.amount, row.price)
            return values.to_trade(row, market, self._in_base(row.qty, market, reading))

        return RowReader(shape, convert, ("tradeId", "id"), "contractName", time_field=time_field)

    def _to_fills(self, page: Page[Any], since: int | None) -> Page[Fill]:
        trades = self.sift(page, since)
        return structs.replace(trades, rows=values.to_fills(trades.rows))

    def _to_position(self, row: wire.Position, market: Market) -> Position:
        worth = row.position_balance, row.avg_price, row.index_price
        reading = self.readings.judge("position", row.volume, market, *worth)
        return values.to_position(row, market, self._in_base(row.volume, market, reading))

    async def _positions(self, wallets: list[wire.Wallet], within: Market | None) -> list[Position]:
        positions = []
        for wallet in wallets:
            if wallet.position_vos is None:
                raise Unavailable(f"{self._name}'s account came without its list of positions")
            for holding in wallet.position_vos:
                positions += await self._held(holding, within)
        return one_per_side(positions)

    async def _held(self, holding: wire.Holding, within: Market | None) -> list[Position]:
        name = holding.contract_name
        if not name.upper().startswith("E-") or (within and not is_of(name, within)):
            return []
        try:
            listed = decoder(list[wire.Position]).decode(holding.positions)
            rows = [row for row in listed if row.volume and row.status != 0]
            market = await self.market_of(name, within) if rows else None
            return [self._to_position(row, market) for row in rows] if market else []
        except MALFORMED as error:
            cause = self.rest.redactor.excerpt(error)
        raise Unavailable(f"{self._name}'s position in {name!r:.40} cannot be read: {cause}")

    async def _account(self) -> list[wire.Wallet]:
        return (await self._read("GET", "account", wire.Account)).account

    async def _list(
        self, method: str, name: str, rows: RowReader[Any], market: Market | None, **params: object
    ) -> list[Any]:
        raw = await self._read(method, name, Raw, contractName=market and market.id, **params)
        return await rows.read(self._rows_of(raw), market, self.catalog)

    def _rows_of(self, raw: Raw) -> list[Raw]:
        """An empty list may come as null."""
        try:
            return decoder(list[Raw] | None).decode(raw) or []
        except MALFORMED as error:
            cause = self.rest.redactor.excerpt(error)
        raise Unavailable(f"{self._name} sent no list where one was due: {cause}")

    async def _read(self, method: str, name: str, reply: type[T], /, **params: object) -> T:
        return await self._call(method, name, reply, params, safe=True)

    async def _write(self, name: str, reply: type[T], /, **params: object) -> T:
        return await self._call("POST", name, reply, params, safe=False)

    async def _call(
        self, method: str, name: str, reply: type[T], params: dict[str, object], *, safe: bool
    ) -> T:
        located = self.rest.protocol.locate(method, f"{self.root}/{name}", 1, True)
        encoding = "json" if method == "POST" else "query"
        route = structs.replace(located, reply=reply, safe=safe, encoding=encoding)
        answer: T = await self.rest.call(route, params)
        return answer


def _balances(wallets: list[wire.Wallet]) -> list[Balance]:
    """Bitrue's document lists one coin twice."""
    balances: dict[str, Balance] = {}
    for wallet in wallets:
        asset, free, locked = wallet.margin_coin.upper(), wallet.account_normal, wallet.account_lock
        if earlier := balances.get(asset):
            free, locked = EXACT.add(earlier.free, free), EXACT.add(earlier.locked, locked)
        balances[asset] = Balance(asset, free, locked)
    return list(balances.values())
