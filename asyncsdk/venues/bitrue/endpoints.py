"""Bitrue's spot endpoints, one typed method each. Symbols are in the venue's own spelling."""

from typing import Any, TypeVar

from asyncsdk.decoding import decode_rows
from asyncsdk.errors import InvalidRequest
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
_WALLET_READ = {"general": 1, "withdraw_read_hours": 1}

ACCOUNT = Route("GET", "/api/v1/account", wire.Account, account_costs(5), "signed", safe=True)
_PLACE = Route(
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
    def __init__(self, rest: Rest) -> None:
        BitrueLists.__init__(self, rest, wire.Order, wire.OwnTrade)

    async def ping(self) -> None:
        await self._public("/api/v1/ping", dict[str, Any])

    async def time(self) -> wire.ServerTime:
        return await self._rest.call(TIME)

    async def exchange_info(self) -> wire.ExchangeInfo:
        """Also puts the rate limits that it publishes into force."""
        info = await self._public("/api/v1/exchangeInfo", wire.RawExchangeInfo)
        limits = decode_rows(info.rate_limits, wire.RateLimit)
        self._rest.budget.adopt(published_limits(limits))
        symbols, coins = decode_rows(info.symbols, wire.Symbol), decode_rows(info.coins, wire.Coin)
        return wire.ExchangeInfo(
            info.timezone, info.server_time, limits, info.exchange_filters, symbols, coins
        )

    async def etf_net_value(self, symbol: str) -> wire.EtfNetValue:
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
        """Unlike `place_limit_order`, this checks no rule and looks for no lost reply."""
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
        return await self._rest.call(_PLACE, params)

    async def query_order(
        self, symbol: str, *, order_id: str | None = None, orig_client_order_id: str | None = None
    ) -> wire.Order:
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
        which = _which_order(symbol, order_id, orig_client_order_id)
        return await self._rest.call(_CANCEL, which | {"newClientOrderId": new_client_order_id})

    async def account(self) -> wire.Account:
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
        """Sent once. On OutcomeUnknown, read `withdraw_history` before trying again."""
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
        return await self._transfers("deposit", coin, status, offset, limit, start_time, end_time)

    async def create_listen_key(self) -> wire.ListenKey:
        created = await self._rest.call(_CREATE_KEY)
        self._rest.redactor.add(created.listen_key)
        return created

    async def renew_listen_key(self, listen_key: str) -> None:
        self._rest.redactor.add(listen_key)
        await self._rest.call(_RENEW_KEY, {"key": listen_key})

    async def close_listen_key(self, listen_key: str) -> None:
        """This ends the streams of every program on the account."""
        self._rest.redactor.add(listen_key)
        await self._rest.call(_CLOSE_KEY, {"key": listen_key})

    async def _transfers(self, kind: str, *values: object) -> list[wire.Transfer]:
        names = ("coin", "status", "offset", "limit", "startTime", "endTime")
        params = dict(zip(names, values, strict=True))
        shape: Any = list[wire.Transfer] | None
        return await self._signed(f"/api/v1/{kind}/history", shape, _WALLET_READ, **params) or []

    async def _signed(
        self, path: str, reply: type[T], costs: dict[str, int], **params: object
    ) -> T:
        return await self._rest.call(Route("GET", path, reply, costs, "signed", safe=True), params)


def _which_order(symbol: str, order_id: str | None, client_id: str | None) -> dict[str, object]:
    if order_id is None and client_id is None:
        raise InvalidRequest("name the order by order_id or orig_client_order_id")
    return {"symbol": symbol, "orderId": order_id, "origClientOrderId": client_id}
