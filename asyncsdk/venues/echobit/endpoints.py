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
