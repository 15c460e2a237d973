"""UbitEx's lists of an account's orders and fills."""

from typing import Any, Generic, TypeVar, Unpack

from asyncsdk.http.rest import Rest
from asyncsdk.venues.ubitex import wire
from asyncsdk.venues.ubitex.calls import Calls, TimedPaging

OrderRow = TypeVar("OrderRow")
FillRow = TypeVar("FillRow")


class UbitExLists(Calls, Generic[OrderRow, FillRow]):
    """`client.api` has the rows decoded. The adapter takes them raw, to read them one by one."""

    def __init__(self, rest: Rest, order_row: Any, fill_row: Any) -> None:
        super().__init__(rest)
        self._order_row = order_row
        self._fill_row = fill_row

    async def open_orders(
        self, symbol: str | None = None, *, side: str | None = None, limit: int | None = None
    ) -> list[OrderRow]:
        """GET /v1/spot/open-order: the resting orders of one market, or of all. It has no pages."""
        shape: Any = list[self._order_row] | None  # type: ignore[name-defined]
        filters = {"bizType": "SPOT", "symbol": symbol, "side": side, "limit": limit}
        return await self._get("/open-order", shape, **filters) or []

    async def order_history(
        self,
        symbol: str | None = None,
        *,
        side: str | None = None,
        type: str | None = None,
        state: str | None = None,
        hide_canceled: bool | None = None,
        **paging: Unpack[TimedPaging],
    ) -> wire.Page[OrderRow]:
        """GET /v1/spot/history-order: up to 100 orders, newest first. Times are in milliseconds."""
        filters = {"side": side, "type": type, "state": state, "hiddenCanceled": hide_canceled}
        return await self._page(
            "/history-order", self._order_row, paging, bizType="SPOT", symbol=symbol, **filters
        )

    async def my_trades(
        self,
        symbol: str | None = None,
        *,
        side: str | None = None,
        type: str | None = None,
        order_id: str | None = None,
        **paging: Unpack[TimedPaging],
    ) -> wire.Page[FillRow]:
        """GET /v1/spot/trade: a page of fills, newest first. Times are in milliseconds."""
        filters = {"symbol": symbol, "orderSide": side, "orderType": type, "orderId": order_id}
        return await self._page("/trade", self._fill_row, paging, bizType="SPOT", **filters)
