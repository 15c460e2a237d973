"""UbitEx's spot endpoints, one typed method each. Symbols are in the venue's own spelling."""

from collections.abc import Iterable
from typing import Any, Unpack

from asyncsdk.arguments import to_id, to_strings
from asyncsdk.decoding import MaybeId, decode_rows
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.ubitex import wire
from asyncsdk.venues.ubitex.calls import TimedPaging, listed
from asyncsdk.venues.ubitex.lists import UbitExLists
from asyncsdk.venues.ubitex.protocol import TIME
from asyncsdk.venues.ubitex.public.endpoints import UbitExPublicApi


class UbitExApi(UbitExPublicApi, UbitExLists[wire.Order, wire.OwnTrade]):
    """UbitEx's spot endpoints. Symbols are in the venue's own spelling."""

    def __init__(self, rest: Rest) -> None:
        UbitExLists.__init__(self, rest, wire.Order, wire.OwnTrade)

    # Markets

    async def time(self) -> wire.ServerTime:
        """GET /v1/spot/public/time: the venue's clock, in milliseconds."""
        return await self._rest.call(TIME)

    async def symbols(
        self, symbols: Iterable[str] = (), *, version: str | None = None
    ) -> wire.Symbols:
        """GET /v1/spot/public/symbol: markets and their rules.

        The named markets, or all. None are listed if `version` is still current.
        """
        names = listed(symbols)
        raw = await self._get("/public/symbol", wire.RawSymbols, symbols=names, version=version)
        return wire.Symbols(decode_rows(raw.symbols or (), wire.Symbol), raw.time, raw.version)

    # Orders

    async def new_order(
        self,
        symbol: str,
        side: str,
        type: str,
        *,
        time_in_force: str,
        price: Number | None = None,
        quantity: Number | None = None,
        quote_quantity: Number | None = None,
        client_order_id: str | None = None,
    ) -> wire.PlacedOrder:
        """POST /v1/spot/order: the new order's ids. Only a market buy takes `quote_quantity`.

        Unlike `place_limit_order`, this checks no rule and looks for no lost reply.
        """
        amounts = {"price": price, "quantity": quantity, "quoteQty": quote_quantity}
        body = {
            "symbol": symbol,
            "side": side,
            "type": type,
            "timeInForce": time_in_force,
            "bizType": "SPOT",
            "clientOrderId": client_order_id,
            **{name: to_positive(each, name) for name, each in amounts.items() if each is not None},
        }
        return await self._post("/order", wire.PlacedOrder, body)

    async def order(self, order_id: str) -> wire.Order:
        """GET /v1/spot/order/{id}: one order, of any market. Raises OrderNotFound."""
        return await self._get("/order/{id}", wire.Order, id=_order_id(order_id))

    async def query_order(
        self, *, order_id: str | None = None, client_order_id: str | None = None
    ) -> wire.Order:
        """GET /v1/spot/order: one order, by either id. Raises OrderNotFound.

        Client ids can repeat, and which of the orders comes back then is not known.
        """
        if not (order_id or client_order_id):
            raise InvalidRequest("name the order by order_id or client_order_id")
        which = {"orderId": order_id, "clientOrderId": client_order_id}
        return await self._get("/order", wire.Order, **which)

    async def batch_orders(self, order_ids: Iterable[str]) -> list[wire.Order]:
        """GET /v1/spot/batch-order: up to 100 orders. It places nothing."""
        return await self._get("/batch-order", list[wire.Order], orderIds=_batch(order_ids, 100))

    async def cancel_order(self, order_id: str) -> Any:
        """DELETE /v1/spot/order/{id}: cancel one order.

        The reply's shape is not known, so it is given as it came.
        """
        return await self._delete("/order/{id}", {"id": _order_id(order_id)})

    async def cancel_orders(
        self, symbol: str, order_ids: Iterable[str], *, client_batch_id: str
    ) -> None:
        """DELETE /v1/spot/batch-order: cancel up to 300 orders.

        The venue does not say which of them it cancelled.
        """
        ids = _batch(order_ids, 300)
        body = {"symbol": symbol, "orderIds": ids, "clientBatchId": client_batch_id}
        await self._delete("/batch-order", body=body)

    async def cancel_open_orders(
        self, symbol: str | None, *, side: str | None = None, mode: str | None = None
    ) -> None:
        """DELETE /v1/spot/open-order: cancel every resting order that matches.

        A `symbol` of None cancels on every market.
        """
        symbol = None if symbol is None else to_id(symbol, "symbol")  # so might an empty one
        body = {"bizType": "SPOT", "symbol": symbol, "side": side, "mode": mode}
        await self._delete("/open-order", body=body)

    # Wallet

    async def currencies(self) -> wire.Currencies:
        """GET /v1/spot/public/currencies: every currency, with its id and its switches."""
        raw = await self._get("/public/currencies", wire.RawCurrencies)
        return wire.Currencies(decode_rows(raw.currencies, wire.Currency), raw.time, raw.version)

    async def chains(self, currency_id: str) -> list[wire.Chain]:
        """GET /v1/spot/public/currency/{id}: a currency's chains. `currencies` gives the ids."""
        currency_id = to_id(currency_id, "currency_id")
        return await self._get("/public/currency/{id}", list[wire.Chain], id=currency_id)

    async def supported_currencies(self) -> list[wire.SupportedCurrency]:
        """GET /v1/spot/public/wallet/support/currency: fees and minimums, by currency and chain."""
        return await self._get("/public/wallet/support/currency", list[wire.SupportedCurrency])

    async def balance(self, currency: str) -> wire.Balance:
        """GET /v1/spot/balance: the free and the frozen amount of one currency."""
        return await self._get("/balance", wire.Balance, currency=currency)

    async def balances(self, currencies: Iterable[str] = ()) -> wire.Balances:
        """GET /v1/spot/balances: the balances of the named currencies, or of all."""
        return await self._get("/balances", wire.Balances, currencies=listed(currencies))

    async def transfer(
        self,
        currency: str,
        *,
        amount: Number,
        source: str,
        target: str,
        biz_id: str,
        symbol: str | None = None,
        remark: str | None = None,
        to_remark: str | None = None,
    ) -> str | None:
        """POST /v1/spot/balance/transfer. `amount` is in `currency`.

        Move money between SPOT, FINANCE, FUTURES_U and UB_CARD, and return the transfer's id.

        Sent once. The venue says that it refuses a `biz_id` that it has seen.
        """
        body = {
            "bizId": to_id(biz_id, "biz_id"),
            "from": source,
            "to": target,
            "currency": currency,
            "amount": to_positive(amount, "amount"),
            "symbol": symbol,
            "remark": remark,
            "toRemark": to_remark,
        }
        shape: Any = MaybeId
        transfer_id: str | None = await self._post("/balance/transfer", shape, body)
        return transfer_id

    async def deposit_address(self, currency: str, chain: str) -> wire.DepositAddress:
        """GET /v1/spot/deposit/address: the address, and any memo, on one chain."""
        return await self._get(
            "/deposit/address", wire.DepositAddress, currency=currency, chain=chain
        )

    async def deposit_history(
        self,
        currency: str | None = None,
        chain: str | None = None,
        *,
        status: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        page: int | None = None,
        size: int | None = None,
    ) -> wire.Page[wire.Movement]:
        """GET /v1/spot/deposit/history: a page of deposits. Times are in milliseconds."""
        filters = {"currency": currency, "chain": chain, "status": status}
        span = {"startTime": start_time, "endTime": end_time, "page": page, "size": size}
        return await self._get("/deposit/history", wire.Page[wire.Movement], **filters, **span)

    async def withdraw(
        self, currency: str, *, chain: str, amount: Number, address: str, memo: str | None = None
    ) -> None:
        """POST /v1/spot/withdraw: withdraw `amount` of `currency`.

        Sent once, and gives no id. On OutcomeUnknown, read `withdraw_history` first.
        """
        body = {"currency": currency, "chain": chain, "address": address, "memo": memo}
        await self._post("/withdraw", object, body | {"amount": to_positive(amount, "amount")})

    async def withdraw_history(
        self, currency: str, chain: str, *, status: str | None = None, **paging: Unpack[TimedPaging]
    ) -> wire.Page[wire.Movement]:
        """GET /v1/spot/withdraw/history: a page of withdrawals. Times are in milliseconds."""
        filters = {"currency": currency, "chain": chain, "status": status}
        return await self._page("/withdraw/history", wire.Movement, paging, **filters)


def _order_id(order_id: str) -> int:
    """It goes into a path, where other text could name another route."""
    text = to_id(order_id, "order_id")
    if not (text.isascii() and text.isdecimal() and len(text) < 20):
        raise InvalidRequest(f"an order id on ubitex is up to 19 digits, not {order_id!r}")
    return int(text)


def _batch(order_ids: Iterable[str], most: int) -> list[int]:
    ids = [_order_id(each) for each in to_strings(order_ids)]
    if not 0 < len(ids) <= most:
        raise InvalidRequest(f"a batch takes 1 to {most} order ids, not {len(ids)}")
    return ids
