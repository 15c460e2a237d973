"""Bitrue's lists of an account's orders and fills."""

from typing import Any, Generic, TypeVar

from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.bitrue.protocol import account_costs
from asyncsdk.venues.bitrue.public.endpoints import span_of

OrderRow = TypeVar("OrderRow")
FillRow = TypeVar("FillRow")


class BitrueLists(Generic[OrderRow, FillRow]):
    """`client.api` has the rows decoded. The adapter takes them raw, to read them one by one."""

    def __init__(self, rest: Rest, order_row: Any, fill_row: Any) -> None:
        self._rest = rest
        self._order_row = order_row
        self._fill_row = fill_row

    async def open_orders(self, symbol: str) -> list[OrderRow]:
        """GET /api/v1/openOrders: all of one market's resting orders."""
        path = "/api/v1/openOrders"
        return await self._list(path, self._order_row, account_costs(1), symbol=symbol)

    async def all_orders(
        self,
        symbol: str,
        *,
        from_id: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        limit: int | None = None,
    ) -> list[OrderRow]:
        """GET /api/v1/allOrders: up to 1,000 orders, open or past. Times are in milliseconds."""
        # The cursor was renamed between two versions of the document, so both names go out.
        span = span_of(symbol, from_id, start_time, end_time, limit) | {"orderId": from_id}
        return await self._list("/api/v1/allOrders", self._order_row, account_costs(5), **span)

    async def my_trades(
        self,
        symbol: str,
        *,
        from_id: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        limit: int | None = None,
    ) -> list[FillRow]:
        """GET /api/v2/myTrades: up to 1,000 fills. Times are in milliseconds.

        The venue is reported to ignore the filters.
        """
        span = span_of(symbol, from_id, start_time, end_time, limit)
        return await self._list("/api/v2/myTrades", self._fill_row, account_costs(5), **span)

    async def my_trades_v1(
        self,
        symbol: str | None = None,
        *,
        from_id: str | None = None,
        start_time: int | None = None,
        end_time: int | None = None,
        limit: int | None = None,
    ) -> list[FillRow]:
        """GET /api/v1/myTrades: fills, as `my_trades` gives them.

        Withdrawn from the venue's document, and reported to return nothing.
        """
        span = span_of(symbol, from_id, start_time, end_time, limit)
        costs = account_costs(5 if symbol else 40)
        return await self._list("/api/v1/myTrades", self._fill_row, costs, **span)

    async def _list(
        self, path: str, row: Any, costs: dict[str, int], **params: object
    ) -> list[Any]:
        return await self._rest.call(
            Route("GET", path, list[row], costs, "signed", safe=True), params
        )
