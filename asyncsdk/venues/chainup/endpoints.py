"""ChainUp's spot endpoints, one typed method each. Symbols are in the venue's own spelling."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from msgspec import Struct

from asyncsdk.arguments import to_id, to_strings
from asyncsdk.decoding import decode_rows
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.chainup import wire
from asyncsdk.venues.chainup.lists import ChainUpLists
from asyncsdk.venues.chainup.protocol import Version, route
from asyncsdk.venues.chainup.public.endpoints import ChainUpPublicApi
from asyncsdk.venues.chainup.wallet import WalletApi

T = TypeVar("T")

_BATCH_SIZE = 10


class BatchOrder(Struct, frozen=True, kw_only=True):
    """One order of `batch_orders`. The `volume` of a market buy is in the quote asset."""

    side: str
    volume: Number
    price: Number | None = None
    type: str = "LIMIT"
    client_order_id: str | None = None


class ChainUpApi(ChainUpPublicApi, ChainUpLists[wire.Order, wire.OwnTrade], WalletApi):
    """Routes that exist in both v1 and v2 are called in the client's version."""

    def __init__(self, rest: Rest, version: Version) -> None:
        ChainUpLists.__init__(self, rest, version, wire.Order, wire.OwnTrade)

    async def ping(self) -> None:
        """GET /sapi/{version}/ping. Returns if the operator is reachable."""
        await self._public("ping", object)

    async def time(self) -> wire.ServerTime:
        """GET /sapi/{version}/time: the operator's clock, in milliseconds."""
        return await self._public("time", wire.ServerTime)

    async def symbols(self) -> list[wire.Symbol]:
        """GET /sapi/{version}/symbols: the markets. An unreadable one is logged and left out."""
        return decode_rows((await self._public("symbols", wire.RawSymbols)).symbols, wire.Symbol)

    async def new_order(
        self,
        symbol: str,
        side: str,
        type: str,
        *,
        volume: Number,
        price: Number | None = None,
        new_client_order_id: str | None = None,
        trigger_price: Number | None = None,
    ) -> wire.Order:
        """POST /sapi/{version}/order: the order as it was accepted.

        Unlike `place_limit_order`, this checks no rule and looks for no lost reply.

        The `volume` of a market buy is in the quote asset. The reply tells nothing of fills.
        """
        terms = _terms(side, volume, price) | {
            "type": type,
            "newClientOrderId": new_client_order_id,
            "triggerPrice": _optional(trigger_price, "trigger_price"),
        }
        return await self._write("order", wire.Order, 5, symbol=symbol, **terms)

    async def test_order(
        self, symbol: str, side: str, type: str, *, volume: Number, price: Number | None = None
    ) -> None:
        """POST /sapi/{version}/order/test. Raises Rejected if the order would be refused."""
        check = route("POST", self._root + "order/test", object, signed=True, safe=True)
        await self._rest.call(
            check, {"symbol": symbol, **_terms(side, volume, price), "type": type}
        )

    async def batch_orders(self, symbol: str, orders: Sequence[BatchOrder]) -> wire.PlacedBatch:
        """POST /sapi/{version}/batchOrders: the ids of the new orders.

        Up to ten. A refusal is OutcomeUnknown, since some of the orders may stand.
        """
        rows = [
            _terms(order.side, order.volume, order.price)
            | {"batchType": order.type, "client_order_id": order.client_order_id}
            for order in _batch(orders)
        ]
        return await self._write("batchOrders", wire.PlacedBatch, 10, symbol=symbol, orders=rows)

    async def query_order(
        self, symbol: str, *, order_id: str | None = None, new_client_order_id: str | None = None
    ) -> wire.Order:
        """GET /sapi/{version}/order: one order, by either id. Raises OrderNotFound."""
        read = route("GET", self._root + "order", wire.Order, signed=True, safe=True)
        return await self._rest.call(read, _which_order(symbol, order_id, new_client_order_id))

    async def cancel_order(
        self, symbol: str, *, order_id: str | None = None, new_client_order_id: str | None = None
    ) -> wire.Order:
        """POST /sapi/{version}/cancel: the order's id and status.

        Only a request: the order can still fill.
        """
        which = _which_order(symbol, order_id, new_client_order_id)
        return await self._write("cancel", wire.Order, 5, **which)

    async def batch_cancel(self, symbol: str, order_ids: Iterable[str]) -> wire.CanceledBatch:
        """POST /sapi/{version}/batchCancel: the ids whose cancels were accepted, and the others.

        Up to ten.
        """
        ids = [to_id(each, "an order id") for each in _batch(to_strings(order_ids))]
        if not all(each.isdecimal() and len(each) <= 20 for each in ids):
            raise InvalidRequest(f"an order id is up to 20 digits: {ids!r:.200}")
        body = {"symbol": symbol, "orderIds": [int(each) for each in ids]}
        return await self._write("batchCancel", wire.CanceledBatch, 10, **body)

    async def _write(self, name: str, reply: type[T], weight: int, **body: object) -> T:
        write = route("POST", self._root + name, reply, weight, signed=True, safe=False)
        return await self._rest.call(write, body)


def _optional(amount: Number | None, name: str) -> object:
    return None if amount is None else to_positive(amount, name)


def _terms(side: str, volume: Number, price: Number | None) -> dict[str, object]:
    amounts = {"price": _optional(price, "price"), "volume": to_positive(volume, "volume")}
    return amounts | {"side": side}


def _batch(items: Sequence[T]) -> Sequence[T]:
    if not 1 <= len(items) <= _BATCH_SIZE:
        raise InvalidRequest(f"a batch holds 1 to {_BATCH_SIZE} orders, not {len(items)}")
    return items


def _which_order(symbol: str, order_id: str | None, client_id: str | None) -> dict[str, object]:
    if order_id is not None:
        order_id = to_id(order_id, "order_id")
    elif client_id is None:
        raise InvalidRequest("name the order by order_id or new_client_order_id")
    return {"symbol": symbol, "orderId": order_id, "newClientOrderId": client_id}
