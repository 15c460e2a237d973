"""ChainUp's lists of an account's orders and fills."""

from typing import Any, Generic, TypeVar

from asyncsdk.http.rest import Rest
from asyncsdk.venues.chainup.protocol import ALL_SYMBOLS_WEIGHT, Version, route
from asyncsdk.venues.chainup.public.endpoints import span_of

T = TypeVar("T")
OrderRow = TypeVar("OrderRow")
FillRow = TypeVar("FillRow")


class ChainUpLists(Generic[OrderRow, FillRow]):
    """`client.api` has the rows decoded. The adapter takes them raw, to read them one by one."""

    def __init__(self, rest: Rest, version: Version, order_row: Any, fill_row: Any) -> None:
        self._rest = rest
        self._root = f"/sapi/{version}/"
        self._order_row = order_row
        self._fill_row = fill_row

    async def open_orders(
        self, symbol: str | None = None, *, limit: int | None = None
    ) -> list[OrderRow]:
        """GET /sapi/{version}/openOrders: the resting orders of one market, or of all.

        At most 1,000, with no way to page. Only v2 lists every market, so that calls v2.
        """
        path = f"{self._root}openOrders" if symbol else "/sapi/v2/openOrders"
        return await self._list(path, self._order_row, 1, span_of(symbol, limit))

    async def my_trades(
        self, symbol: str, *, limit: int | None = None, from_id: str | None = None
    ) -> list[FillRow]:
        """GET /sapi/{version}/myTrades: up to 1,000 fills. Which way `from_id` goes is unknown."""
        params = span_of(symbol, limit) | {"fromId": from_id}
        return await self._list(self._root + "myTrades", self._fill_row, 1, params)

    async def history_orders(
        self,
        symbol: str | None = None,
        *,
        limit: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
    ) -> list[OrderRow]:
        """GET /sapi/v3/historyOrders: past orders. Times are in milliseconds.

        At most 100 from a span of seven days. It is a v3 route, which some operators lack.
        """
        params = span_of(symbol, limit, start_time, end_time)
        return await self._list("/sapi/v3/historyOrders", self._order_row, 20, params)

    async def history_trades(
        self,
        symbol: str | None = None,
        *,
        limit: int | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
    ) -> list[FillRow]:
        """GET /sapi/v3/myTrades: fills. Times are in milliseconds.

        The v3 form of `my_trades`, with the limits of `history_orders`.
        """
        params = span_of(symbol, limit, start_time, end_time)
        return await self._list("/sapi/v3/myTrades", self._fill_row, 20, params)

    async def _list(
        self, path: str, row: type[T], weight: int, params: dict[str, object]
    ) -> list[T]:
        shape: Any = list[row] | None  # type: ignore[valid-type]  # an empty `data` can be null
        weight = weight if params["symbol"] else ALL_SYMBOLS_WEIGHT
        read = route("GET", path, shape, weight, signed=True, safe=True)
        return await self._rest.call(read, params) or []
