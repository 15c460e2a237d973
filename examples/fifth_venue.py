"""Add a venue from outside the package. Acme is made up.

A venue only describes itself. The clock, rate limits, retries, the search for a lost order and
`user_stream()` all come from the core, so `Acme(key, secret)` runs any bot.
"""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, TypeVar, Unpack

from msgspec import Struct

import asyncsdk as sdk
from asyncsdk import extend

T = TypeVar("T")


class AcmeSigner:
    """Acme signs five lines with HMAC-SHA512."""

    def __init__(self, secret: str) -> None:
        self._hmac = extend.Hmac(secret, "sha512")

    def sign(self, request: sdk.Request, time_ms: int) -> sdk.Request:
        head = f"{time_ms}\n{request.method}\n{request.path}\n{request.query}\n"
        signature = self._hmac.hex(head.encode() + request.body)
        return request.with_headers({"Acme-Time": str(time_ms), "Acme-Signature": signature})


class AcmeProtocol(extend.RestProtocol):
    """An error comes as {"code": ..., "msg": ...}, which the core reads unless told otherwise."""

    name = "acme"
    addresses: Mapping[str, str] = {"rest": "https://api.acme.example"}
    limits: Mapping[str, extend.Limit] = {"calls": extend.Limit(weight=200, seconds=1)}
    key_header = "Acme-Key"
    time_route = extend.Route("GET", "/time", int, {"calls": 1}, safe=True)
    # List only definite refusals. After any other code, the core looks for the order.
    errors: Mapping[str, extend.Meaning] = {
        "bad_signature": extend.Meaning(sdk.AuthError, "Check the key and the secret."),
        "no_funds": extend.Meaning(sdk.InsufficientFunds, "Check the free balance."),
        "no_order": extend.Meaning(sdk.OrderNotFound, "Check the order id."),
    }

    def signer(self, secret: str) -> AcmeSigner:
        return AcmeSigner(secret)

    def server_time(self, reply: int) -> int:
        return reply

    def locate(self, method: str, path: str, weight: int, signed: bool) -> extend.Route[Any]:
        return extend.Route(
            method, path, object, {"calls": weight}, "signed" if signed else "public"
        )


class MarketRow(Struct):
    id: str
    base: str
    quote: str
    tick: extend.Amount
    step: extend.Amount


class OrderRow(Struct):
    id: extend.Id
    tag: extend.MaybeId  # the client's id
    side: sdk.Side
    state: str
    price: extend.Amount
    size: extend.Amount
    filled: extend.Amount
    time: int

    def unified(self, market: sdk.Market) -> sdk.Order:
        return sdk.Order(
            id=self.id,
            client_order_id=self.tag,
            symbol=market.symbol,
            side=self.side,
            type=sdk.OrderType.LIMIT,
            status=STATUSES.get(self.state, sdk.OrderStatus.UNKNOWN),
            price=self.price,
            quantity=self.size,
            quote_quantity=None,
            filled=self.filled,
            filled_quote=None,
            time=self.time,
            raw_status=self.state,
        )


class FillRow(Struct):
    id: extend.Id
    order: extend.Id
    side: sdk.Side
    price: extend.Amount
    size: extend.Amount
    time: int

    def unified(self, market: sdk.Market) -> sdk.Fill:
        terms = self.side, self.price, self.size
        return sdk.Fill(self.id, self.order, market.symbol, *terms, None, None, self.time)


STATUSES = {
    "live": sdk.OrderStatus.OPEN,
    "done": sdk.OrderStatus.FILLED,
    "pulled": sdk.OrderStatus.CANCELED,
}

# Neither is `safe`, so neither is ever sent twice.
PLACE = extend.Route("POST", "/orders", OrderRow, {"calls": 1}, "signed", encoding="json")
CANCEL = extend.Route("DELETE", "/orders/{id}", OrderRow, {"calls": 1}, "signed", urgent=True)


class AcmeAdapter(extend.Adapter):
    """It names no socket, so the core polls. Acme's lists come whole, so no page has a cursor."""

    client_id_pattern = re.compile(r"[a-z0-9]{1,24}")
    client_id_rule = "1 to 24 small letters or digits"

    async def markets(self) -> list[sdk.Market]:
        route = extend.Route("GET", "/markets", list[MarketRow], {"calls": 1}, safe=True)
        return [
            sdk.Market(
                symbol=f"{row.base}/{row.quote}",
                id=row.id,
                base=row.base,
                quote=row.quote,
                tick=row.tick,
                step=row.step,
                market_buy_units=(),  # limit orders only
                market_sell_units=(),
            )
            for row in await self.rest.call(route)
        ]

    async def balances(self) -> list[sdk.Balance]:
        held = await self._read("/balances", dict[str, tuple[Decimal, Decimal]])
        return [sdk.Balance(asset, free, locked) for asset, (free, locked) in held.items()]

    async def place(self, order: extend.NewOrder) -> sdk.Order:
        terms = {"side": order.side, "price": order.price, "size": order.quantity}
        names = {"market": order.market.id, "tag": order.client_order_id}
        return (await self.rest.call(PLACE, names | terms)).unified(order.market)

    async def cancel(self, market: sdk.Market, order_id: str) -> None:
        await self.rest.call(CANCEL, {"id": order_id})

    async def order(self, market: sdk.Market, order_id: str) -> sdk.Order:
        return (await self._read("/orders/{id}", OrderRow, id=order_id)).unified(market)

    async def open_orders(self, market: sdk.Market, cursor: None) -> extend.Page[sdk.Order]:
        rows = await self._read("/orders", list[OrderRow], market=market.id, state="live")
        return extend.Page([row.unified(market) for row in rows])

    async def orders(
        self, market: sdk.Market, since: int | None, cursor: None
    ) -> extend.Page[sdk.Order]:
        rows = await self._read("/orders", list[OrderRow], market=market.id, since=since)
        return extend.Page([row.unified(market) for row in rows])

    async def fills(
        self, market: sdk.Market, since: int | None, cursor: None
    ) -> extend.Page[sdk.Fill]:
        rows = await self._read("/fills", list[FillRow], market=market.id, since=since)
        return extend.Page([row.unified(market) for row in rows])

    async def _read(self, path: str, reply: type[T], **params: object) -> T:
        route = extend.Route("GET", path, reply, {"calls": 1}, "signed", safe=True)
        return await self.rest.call(route, params)


class Acme(sdk.Client):
    name = "acme"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        **options: Unpack[sdk.ClientOptions],
    ) -> None:
        super().__init__(AcmeAdapter(extend.Rest(AcmeProtocol(), api_key, secret, **options)))
