"""Echobit's common, market, account and spot endpoints. Symbols are in the venue's own spelling."""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict, TypeVar, Unpack

from msgspec import Raw

from asyncsdk.decoding import decode_rows
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.protocol import Route
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.echobit import wire
from asyncsdk.venues.echobit.protocol import TIME, pool_of
from asyncsdk.venues.echobit.public.endpoints import EchobitPublicApi

T = TypeVar("T")

CLIENT_ID_PREFIX = "uapi_"

_PLACE = Route("POST", "/uapi/spot/v1/order", wire.Order, {"spot_post": 1}, "signed")
_CANCEL = Route(
    "POST", "/uapi/spot/v1/order/cancel", wire.Cancellation, {"spot_post": 1}, "signed", urgent=True
)
_FILTER_NAMES = {
    "from_id": "fromId",
    "end_id": "endId",
    "start_time": "startTime",
    "end_time": "endTime",
    "side": "orderSide",
    "page_size": "pageSize",
}


class Filters(TypedDict, total=False):
    """What narrows a list. It holds 20 rows unless `page_size` says otherwise."""

    from_id: str | None
    end_id: str | None
    start_time: int | None
    end_time: int | None
    side: Literal[0, 1, 2] | None
    page_size: int | None


class EchobitApi(EchobitPublicApi):
    """A `side` is 1 to buy or 2 to sell, and a `type` is 1 for limit or 2 for market."""

    # Common

    async def time(self) -> int:
        return await self._rest.call(TIME)

    async def symbols(self) -> list[wire.Symbol]:
        return decode_rows(await self._get("/uapi/spot/list", list[Raw]), wire.Symbol)

    async def contracts(self) -> list[wire.Contract]:
        return decode_rows(await self._get("/uapi/contract/list", list[Raw]), wire.Contract)

    # Account

    async def user(self) -> wire.User:
        return await self._signed("/uapi/account/v1/user", wire.User)

    async def available(self, token_id: str | None = None) -> wire.Available:
        return await self._signed("/uapi/account/v1/available", wire.Available, tokenId=token_id)

    async def in_team(self, user_id: str) -> bool:
        reply = await self._signed("/uapi/account/v1/in/team", wire.Membership, userId=user_id)
        return reply.status == 1

    # Spot

    async def balances(self) -> list[wire.Balance]:
        return await self._list("/uapi/spot/v1/property/get", wire.Balance)

    async def new_order(
        self,
        symbol: str,
        side: Literal[1, 2],
        type: Literal[1, 2],
        *,
        quantity: Number,
        price: Number | None = None,
        client_order_id: str,
    ) -> wire.Order:
        """Unlike `place_limit_order`, this checks no market rule and looks for no lost reply.

        The `quantity` of a market buy is the amount to spend.
        """
        if not str(client_order_id).startswith(CLIENT_ID_PREFIX):
            raise InvalidRequest(f"client_order_id must start with {CLIENT_ID_PREFIX!r}")
        if price is None and type != 2:
            raise InvalidRequest("a limit order needs a price")
        params = {
            "symbolId": symbol,
            "side": side,
            "type": type,
            "quantity": to_positive(quantity, "quantity"),
            "price": 0 if price is None else to_positive(price, "price"),  # never optional
            "clientOrderId": client_order_id,
        }
        return await self._rest.call(_PLACE, params)

    async def cancel_order(
        self, *, order_id: str | None = None, client_order_id: str | None = None
    ) -> bool:
        """Whether the venue accepted the cancel."""
        if (order_id is None) == (client_order_id is None):
            raise InvalidRequest("give exactly one of order_id and client_order_id")
        params = {"orderId": order_id, "clientOrderId": client_order_id}
        return (await self._rest.call(_CANCEL, params)).status

    async def open_orders(
        self, symbol: str | None = None, *, type: int | None = None, **filters: Unpack[Filters]
    ) -> list[wire.Order]:
        params = _query(symbol, filters) | {"orderType": type}
        return await self._list("/uapi/spot/v1/order/current/orders", wire.Order, **params)

    async def order_history(
        self, symbol: str | None = None, *, type: int | None = None, **filters: Unpack[Filters]
    ) -> list[wire.Order]:
        params = _query(symbol, filters) | {"orderType": type}
        return await self._list("/uapi/spot/v1/order/history/orders", wire.Order, **params)

    async def fill_history(
        self, symbol: str | None = None, **filters: Unpack[Filters]
    ) -> list[wire.Fill]:
        params = _query(symbol, filters)
        return await self._list("/uapi/spot/v1/order/history/trades", wire.Fill, **params)

    async def order_fills(self, order_id: str) -> list[wire.Fill]:
        path = "/uapi/spot/v1/order/trade/details"
        return await self._list(path, wire.Fill, orderId=order_id)

    async def _list(self, path: str, row: type[T], /, **params: object) -> list[T]:
        """The venue can spell an empty list as "" or null."""
        shape: Any = list[row] | Literal[""] | None  # type: ignore[valid-type]
        return await self._signed(path, shape, **params) or []

    async def _signed(self, path: str, reply: type[T], /, **params: object) -> T:
        route = Route("GET", path, reply, {pool_of("GET", path): 1}, "signed", safe=True)
        return await self._rest.call(route, params)


def _query(symbol: str | None, filters: Mapping[str, object]) -> dict[str, object]:
    if unknown := sorted(filters.keys() - _FILTER_NAMES.keys()):
        raise InvalidRequest(f"no filter {unknown[0]!r}; there are {', '.join(_FILTER_NAMES)}")
    return {"symbolId": symbol} | {_FILTER_NAMES[name]: value for name, value in filters.items()}
