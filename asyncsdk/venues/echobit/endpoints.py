"""Echobit's common, market, account and spot endpoints. Symbols are in the venue's own spelling."""

from typing import Literal

from msgspec import Raw

from asyncsdk.decoding import decode_rows
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.protocol import Route
from asyncsdk.http.rest import Rest
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.venues.echobit import wire
from asyncsdk.venues.echobit.lists import EchobitLists
from asyncsdk.venues.echobit.protocol import TIME
from asyncsdk.venues.echobit.public.endpoints import EchobitPublicApi

BALANCES = "/uapi/spot/v1/property/get"
CLIENT_ID_PREFIX = "uapi_"

_PLACE = Route("POST", "/uapi/spot/v1/order", wire.Order, {"spot_post": 1}, "signed")
_CANCEL = Route(
    "POST", "/uapi/spot/v1/order/cancel", wire.Cancellation, {"spot_post": 1}, "signed", urgent=True
)


class EchobitApi(EchobitPublicApi, EchobitLists[wire.Order, wire.Fill]):
    """A `side` is 1 to buy or 2 to sell, and a `type` is 1 for limit or 2 for market."""

    def __init__(self, rest: Rest) -> None:
        EchobitLists.__init__(self, rest, wire.Order, wire.Fill)

    # Common

    async def time(self) -> int:
        """GET /uapi/time: the venue's clock, in milliseconds."""
        return await self._rest.call(TIME)

    async def symbols(self) -> list[wire.Symbol]:
        """GET /uapi/spot/list: the spot markets. An unreadable one is logged and left out."""
        return decode_rows(await self._get("/uapi/spot/list", list[Raw]), wire.Symbol)

    async def contracts(self) -> list[wire.Contract]:
        """GET /uapi/contract/list: the futures contracts, hidden and simulated ones too."""
        return decode_rows(await self._get("/uapi/contract/list", list[Raw]), wire.Contract)

    # Account

    async def user(self) -> wire.User:
        """GET /uapi/account/v1/user: the id of the key's owner."""
        return await self._signed("/uapi/account/v1/user", wire.User)

    async def available(self, token_id: str | None = None) -> wire.Available:
        """GET /uapi/account/v1/available: how much of a token can be transferred."""
        return await self._signed("/uapi/account/v1/available", wire.Available, tokenId=token_id)

    async def in_team(self, user_id: str) -> bool:
        """GET /uapi/account/v1/in/team: whether a user is in the caller's team."""
        reply = await self._signed("/uapi/account/v1/in/team", wire.Membership, userId=user_id)
        return reply.status == 1

    # Spot

    async def balances(self) -> list[wire.Balance]:
        """GET /uapi/spot/v1/property/get: the spot balance of each token."""
        return await self._list(BALANCES, wire.Balance)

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
        """POST /uapi/spot/v1/order: the new order. Its status and fills are not to be trusted.

        Unlike `place_limit_order`, this checks no market rule and looks for no lost reply.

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
        """POST /uapi/spot/v1/order/cancel, by exactly one of the ids.

        Whether the venue accepted the cancel.
        """
        if (order_id is None) == (client_order_id is None):
            raise InvalidRequest("give exactly one of order_id and client_order_id")
        params = {"orderId": order_id, "clientOrderId": client_order_id}
        return (await self._rest.call(_CANCEL, params)).status
