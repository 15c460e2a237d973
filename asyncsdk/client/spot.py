"""The spot client."""

import os
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from asyncsdk.account.events import UserStream
from asyncsdk.account.orders.leads import Leads, LockedFunds
from asyncsdk.account.user_stream import SpotStream
from asyncsdk.account.wire_stream import WireStream
from asyncsdk.arguments import (
    to_milliseconds,
    to_strings,
)
from asyncsdk.client.market_data import MarketDataCalls
from asyncsdk.client.trading import TradingCalls
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.model import (
    Market,
    Order,
    OrderType,
    Side,
    TimeInForce,
)
from asyncsdk.model.amounts import Number, to_positive
from asyncsdk.model.enums import to_member
from asyncsdk.ws.stream import MAX_BUFFERED


class Client(MarketDataCalls[Market], TradingCalls[Order]):
    """One spot account on one venue. Use it with `async with`, or call `close`."""

    async def place_limit_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number,
        price: Number,
        time_in_force: TimeInForce | str = TimeInForce.GTC,
        client_order_id: str | None = None,
    ) -> Order:
        """Send the order once, and return it as far as it is known. `quantity` is in base units.

        One that breaks its market's rules is InvalidRequest. If the reply is lost and the order
        cannot be found, it raises OutcomeUnknown.
        """
        return await self._place(
            symbol,
            client_order_id,
            type=OrderType.LIMIT,
            side=to_member(Side, side, "side"),
            quantity=to_positive(quantity, "quantity"),
            price=to_positive(price, "price"),
            time_in_force=to_member(TimeInForce, time_in_force, "time_in_force"),
        )

    async def place_market_order(
        self,
        symbol: str,
        side: Side | str,
        *,
        quantity: Number | None = None,
        quote_quantity: Number | None = None,
        client_order_id: str | None = None,
    ) -> Order:
        """Sized in the base asset or the quote asset; `Market` says which this venue takes.

        The other unit is Unsupported. It returns and raises as `place_limit_order` does.
        """
        sizes = {"quantity": quantity, "quote_quantity": quote_quantity}
        given = {name: to_positive(size, name) for name, size in sizes.items() if size is not None}
        if len(given) != 1:
            raise InvalidRequest("a market order takes exactly one of quantity and quote_quantity")
        side = to_member(Side, side, "side")
        return await self._place(symbol, client_order_id, type=OrderType.MARKET, side=side, **given)

    def user_stream(
        self,
        symbols: Iterable[str] = (),
        *,
        since: int | datetime | None = None,
        max_buffered: int = MAX_BUFFERED,
        record: str | os.PathLike[str] | None = None,
    ) -> UserStream:
        """Orders, fills and balances. `since` also delivers the fills made from that time on."""
        return SpotStream(
            self._adapter,
            self._connection,
            self._streams,
            self._known,
            symbols=to_strings(symbols),
            since=to_milliseconds(since),
            max_buffered=max_buffered,
            record=record,
        )

    def wire_stream(
        self, channels: Iterable[str] | None = None, *, max_buffered: int = MAX_BUFFERED
    ) -> WireStream[Any]:
        """The venue's own account events; by default those of every spot channel."""
        socket = self._adapter.account_socket
        if socket is None or self._connection is None:
            raise Unsupported(f"{self.name} has no account socket; user_stream() polls instead")
        channels = socket.channels if channels is None else to_strings(channels)
        socket.keeps_every_field = True
        return WireStream(
            self._rest,
            self._connection,
            self._streams,
            channels=channels,
            max_buffered=max_buffered,
        )

    async def _leads(self) -> Leads:
        # One empty reply does not prove that nothing is locked.
        balances = await self._adapter.balances() or await self._adapter.balances()
        return LockedFunds(self._catalog.ever_listed.values(), balances)
