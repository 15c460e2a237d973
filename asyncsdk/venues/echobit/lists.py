"""Echobit's lists of an account's orders and fills."""

from collections.abc import Mapping
from typing import Any, Generic, Literal, TypedDict, TypeVar, Unpack

from asyncsdk.errors import InvalidRequest
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.echobit.protocol import pool_of

_FILTER_NAMES = {
    "from_id": "fromId",
    "end_id": "endId",
    "start_time": "startTime",
    "end_time": "endTime",
    "side": "orderSide",
    "page_size": "pageSize",
}


class Filters(TypedDict, total=False):
    """What narrows a list. Times are in milliseconds. The default `page_size` is 20."""

    from_id: str | None
    end_id: str | None
    start_time: int | None
    end_time: int | None
    side: Literal[0, 1, 2] | None
    page_size: int | None


T = TypeVar("T")
OrderRow = TypeVar("OrderRow")
FillRow = TypeVar("FillRow")


class EchobitLists(Generic[OrderRow, FillRow]):
    """`client.api` has the rows decoded. The adapter takes them raw, to read them one by one."""

    def __init__(self, rest: Rest, order_row: Any, fill_row: Any) -> None:
        self._rest = rest
        self._order_row = order_row
        self._fill_row = fill_row

    async def open_orders(
        self, symbol: str | None = None, *, type: int | None = None, **filters: Unpack[Filters]
    ) -> list[OrderRow]:
        """GET /uapi/spot/v1/order/current/orders: a page of open orders, in one market or all."""
        params = _query(symbol, filters) | {"orderType": type}
        return await self._list("/uapi/spot/v1/order/current/orders", self._order_row, **params)

    async def order_history(
        self, symbol: str | None = None, *, type: int | None = None, **filters: Unpack[Filters]
    ) -> list[OrderRow]:
        """GET /uapi/spot/v1/order/history/orders: a page of past orders, in one market or all."""
        params = _query(symbol, filters) | {"orderType": type}
        return await self._list("/uapi/spot/v1/order/history/orders", self._order_row, **params)

    async def fill_history(
        self, symbol: str | None = None, **filters: Unpack[Filters]
    ) -> list[FillRow]:
        """GET /uapi/spot/v1/order/history/trades: a page of fills, in one market or all."""
        params = _query(symbol, filters)
        return await self._list("/uapi/spot/v1/order/history/trades", self._fill_row, **params)

    async def order_fills(self, order_id: str) -> list[FillRow]:
        """GET /uapi/spot/v1/order/trade/details: the fills of one order."""
        path = "/uapi/spot/v1/order/trade/details"
        return await self._list(path, self._fill_row, orderId=order_id)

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
