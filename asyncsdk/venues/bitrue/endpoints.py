"""Bitrue's spot endpoints, one typed method each. Symbols are in the venue's own spelling."""

from functools import partial
from typing import Any, TypeVar

from asyncsdk.decoding import decode_rows
from asyncsdk.errors import InvalidRequest, Rejected
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.bitrue import wire
from asyncsdk.venues.bitrue.lists import BitrueLists
from asyncsdk.venues.bitrue.protocol import TIME, account_costs, published_limits
from asyncsdk.venues.bitrue.public.endpoints import BitruePublicApi

T = TypeVar("T")


_ONE = {"general": 1}
_KEYS = "/poseidon/api/v1/listenKey"
_MOST_TRANSFERS = 1000
_UNNAMED_STATUSES = (1, 2, 3, 4)  # of withdrawals under way; the venue may refuse to filter by them
_TRANSFER_STATUSES = {"withdraw": (0, *_UNNAMED_STATUSES, 5, 6), "deposit": (0, 1)}
_WALLET_READ = {"general": 1, "withdraw_read_hours": 1}

EXCHANGE_INFO = Route("GET", "/api/v1/exchangeInfo", wire.RawExchangeInfo, _ONE, safe=True)
ACCOUNT = Route("GET", "/api/v1/account", wire.Account, account_costs(5), "signed", safe=True)
PLACE = Route(
    "POST", "/api/v1/order", wire.PlacedOrder, account_costs(1) | {"orders_days": 1}, "signed"
)
_CANCEL = Route(
    "DELETE", "/api/v1/order", wire.CanceledOrder, account_costs(1), "signed", urgent=True
)
_WITHDRAW = Route(
    "POST", "/api/v1/withdraw/commit", wire.Withdrawal, _ONE | {"withdraw_days": 1}, "signed"
)
_CREATE_KEY = Route("POST", _KEYS, wire.ListenKey, _ONE, "key", urgent=True, host="listen_key")
_RENEW_KEY = Route(
    "PUT", _KEYS + "/{key}", object, _ONE, "key", safe=True, urgent=True, host="listen_key"
)
_CLOSE_KEY = Route("DELETE", _KEYS + "/{key}", object, _ONE, "key", urgent=True, host="listen_key")


def _optional(amount: Number | None, name: str) -> object:
    return None if amount is None else to_positive(amount, name)


class BitrueApi(BitruePublicApi, BitrueLists[wire.Order, wire.OwnTrade]):
    """Bitrue's spot endpoints. Symbols are in the venue's own spelling."""

    def __init__(self, rest: Rest) -> None:
        BitrueLists.__init__(self, rest, wire.Order, wire.OwnTrade)

    async def ping(self) -> None:
        """GET /api/v1/ping. Returns if the venue is reachable."""
        await self._public("/api/v1/ping", dict[str, Any])

    async def time(self) -> wire.ServerTime:
        """GET /api/v1/time: the venue's clock, in milliseconds."""
        return await self._rest.call(TIME)

    async def exchange_info(self) -> wire.ExchangeInfo:
        """GET /api/v1/exchangeInfo: markets, coins and rate limits, which it puts into force."""
        info = await self._rest.call(EXCHANGE_INFO)
        limits = decode_rows(info.rate_limits, wire.RateLimit)
        self._rest.budget.adopt(published_limits(limits))
        symbols, coins = decode_rows(info.symbols, wire.Symbol), decode_rows(info.coins, wire.Coin)
        return wire.ExchangeInfo(
            info.timezone, info.server_time, limits, info.exchange_filters, symbols, coins
        )

    async def etf_net_value(self, symbol: str) -> wire.EtfNetValue:
        """GET /api/v1/etf/net-value/{symbol}: a leveraged token's net value."""
        path = "/api/v1/etf/net-value/{symbol}"
        return await self._signed(path, wire.EtfNetValue, _ONE, symbol=symbol)

    async def new_order(
        self,
        symbol: str,
        side: str,
        type: str,
        *,
        quantity: Number,
        price: Number | None = None,
        time_in_force: str | None = None,
        new_client_order_id: str | None = None,
        stop_price: Number | None = None,
        iceberg_quantity: Number | None = None,
    ) -> wire.PlacedOrder:
        """POST /api/v1/order: the new order's ids. `quantity` is always in the base asset.

        Unlike `place_limit_order`, this checks no rule and looks for no lost reply.
        """
        params = {
            "symbol": symbol,
            "side": side,
            "type": type,
            "timeInForce": time_in_force,
            "quantity": to_positive(quantity, "quantity"),
            "price": _optional(price, "price"),
            "newClientOrderId": new_client_order_id,
            "stopPrice": _optional(stop_price, "stop_price"),
            "icebergQty": _optional(iceberg_quantity, "iceberg_quantity"),
        }
        return await self._rest.call(PLACE, params)

    async def query_order(
        self, symbol: str, *, order_id: str | None = None, orig_client_order_id: str | None = None
    ) -> wire.Order:
        """GET /api/v1/order: one order, by either id. Raises OrderNotFound."""
        which = _which_order(symbol, order_id, orig_client_order_id)
        return await self._signed("/api/v1/order", wire.Order, account_costs(1), **which)

    async def cancel_order(
        self,
        symbol: str,
        *,
        order_id: str | None = None,
        orig_client_order_id: str | None = None,
        new_client_order_id: str | None = None,
    ) -> wire.CanceledOrder:
        """DELETE /api/v1/order: the order's ids. The reply does not say whether it has ended."""
        which = _which_order(symbol, order_id, orig_client_order_id)
        return await self._rest.call(_CANCEL, which | {"newClientOrderId": new_client_order_id})

    async def account(self) -> wire.Account:
        """GET /api/v1/account: every balance, zeros too, with the account's switches."""
        return await self._rest.call(ACCOUNT)

    async def withdraw(
        self,
        coin: str,
        *,
        amount: Number,
        address_to: str,
        chain_name: str,
        address_mark: str | None = None,
        address_type: str | None = None,
        tag: str | None = None,
    ) -> wire.Withdrawal:
        """POST /api/v1/withdraw/commit: the withdrawal. `amount` is in `coin`.

        Sent once. On OutcomeUnknown, read `withdraw_history` before trying again.
        """
        params = {
            "coin": coin,
            "amount": to_positive(amount, "amount"),
            "addressTo": address_to,
            "chainName": chain_name,
            "addressMark": address_mark,
            "addrType": address_type,
            "tag": tag,
        }
        return await self._rest.call(_WITHDRAW, params)

    async def withdraw_history(
        self,
        coin: str,
        *,
        status: int | None = None,
        offset: int | None = None,
        limit: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
    ) -> list[wire.Transfer]:
        """GET /api/v1/withdraw/history: a coin's withdrawals. Times are in milliseconds.

        Without a `status` it makes a request for each of 0 to 6. `offset` and `limit` (1,000 by
        default) then apply to each.
        """
        return await self._transfers("withdraw", coin, status, offset, limit, start_time, end_time)

    async def deposit_history(
        self,
        coin: str,
        *,
        status: int | None = None,
        offset: int | None = None,
        limit: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
    ) -> list[wire.Transfer]:
        """GET /api/v1/deposit/history: a coin's deposits. Times are in milliseconds.

        Without a `status` it makes a request for 0 and one for 1. `offset` and `limit` (1,000 by
        default) then apply to each.
        """
        return await self._transfers("deposit", coin, status, offset, limit, start_time, end_time)

    async def create_listen_key(self) -> wire.ListenKey:
        """POST /poseidon/api/v1/listenKey: the account's key, new or still live."""
        created = await self._rest.call(_CREATE_KEY)
        self._rest.redactor.add(created.listen_key)
        return created

    async def renew_listen_key(self, listen_key: str) -> None:
        """PUT /poseidon/api/v1/listenKey/{key}: prolong a key. Raises Rejected if it is gone."""
        self._rest.redactor.add(listen_key)
        await self._rest.call(_RENEW_KEY, {"key": listen_key})

    async def close_listen_key(self, listen_key: str) -> None:
        """DELETE /poseidon/api/v1/listenKey/{key}: end every program's stream of the account."""
        self._rest.redactor.add(listen_key)
        await self._rest.call(_CLOSE_KEY, {"key": listen_key})

    async def _transfers(
        self, kind: str, coin: str, status: int | None, *span: int | None
    ) -> list[wire.Transfer]:
        """The venue takes a missing status for 0, so each one is asked for by name."""
        params = dict(zip(("offset", "limit", "startTime", "endTime"), span, strict=True))
        params["limit"] = params["limit"] or _MOST_TRANSFERS
        shape: Any = list[wire.Transfer] | None
        read = partial(self._signed, f"/api/v1/{kind}/history", shape, _WALLET_READ, coin=coin)
        rows: dict[object, wire.Transfer] = {}
        # In the order in which they are passed through, so that one moving on is not missed.
        for each in _TRANSFER_STATUSES[kind] if status is None else (status,):
            try:
                listed = await read(status=each, **params) or ()
            except Rejected as error:
                is_guess = status is None and kind == "withdraw" and each in _UNNAMED_STATUSES
                if is_guess and type(error) is Rejected:
                    continue
                raise
            rows |= {row.id or (place, row): row for place, row in enumerate(listed)}
        return list(rows.values())

    async def _signed(
        self, path: str, reply: type[T], costs: dict[str, int], **params: object
    ) -> T:
        return await self._rest.call(Route("GET", path, reply, costs, "signed", safe=True), params)


def _which_order(symbol: str, order_id: str | None, client_id: str | None) -> dict[str, object]:
    if order_id is None and client_id is None:
        raise InvalidRequest("name the order by order_id or orig_client_order_id")
    return {"symbol": symbol, "orderId": order_id, "origClientOrderId": client_id}
