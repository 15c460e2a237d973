"""Replacing: the new order leaves only once the old one is proved to have ended."""

import time
from collections.abc import Awaitable, Callable
from decimal import Decimal

from msgspec import structs

from asyncsdk.account.orders.canceller import Cancel, Canceller
from asyncsdk.account.orders.failures import unknown_outcome
from asyncsdk.account.orders.follower import Follower
from asyncsdk.account.orders.known import Flight, KnownOrders
from asyncsdk.account.orders.placer import Placer
from asyncsdk.account.orders.watch import Watch
from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.errors import Error, InvalidRequest, Unavailable
from asyncsdk.model import Market, Order, OrderStatus, OrderType, Rounding, TimeInForce
from asyncsdk.model.amounts import EXACT, ZERO, trimmed

# Adds the terms that the kind of market needs, and checks them all.
Prepare = Callable[[NewOrder], Awaitable[NewOrder]]


class Replacer:
    def __init__(
        self,
        adapter: Adapter,
        known: KnownOrders,
        placer: Placer,
        canceller: Canceller,
        follower: Follower,
    ) -> None:
        self._known = known
        self._placer = placer
        self._canceller = canceller
        self._follower = follower
        self._timing = adapter.rest.settings.timing

    def draft(
        self,
        market: Market,
        old: Order,
        price: Decimal | None,
        quantity: Decimal | None,
        client_order_id: str | None,
    ) -> NewOrder:
        """The new terms, as if nothing of the old order had filled."""
        sent = self._known.origin(old.symbol, old.id)
        if (sent.new.type if sent else old.type) is not OrderType.LIMIT:
            raise InvalidRequest(f"only a limit order can be replaced; {old.id} is {old.type}")
        price, quantity = price or old.price, quantity or old.quantity
        if price is None or quantity is None:
            raise InvalidRequest(f"order {old.id} does not say its terms: pass price and quantity")
        return NewOrder(
            market=market,
            side=old.side,
            type=OrderType.LIMIT,
            client_order_id=self._placer.client_id(client_order_id),
            quantity=quantity,
            price=price,
            time_in_force=sent.new.time_in_force if sent else TimeInForce.GTC,
        )

    async def replace(
        self, old: Order, draft: NewOrder, prepare: Prepare, flight: Flight, *, id_is_unique: bool
    ) -> tuple[Order, Order | None]:
        """The old order as it ended, and the new one if enough was left to place."""
        if self._known.is_replaced(old.symbol, old.id):
            raise InvalidRequest(
                f"order {old.id} is already replaced, and a second replacement would double it; "
                "replace the new order"
            )
        flight.replaces = old.id
        draft = await _vetted(draft, old, prepare)
        old = await self._end(draft.market, old)
        try:
            if (rest := _unfilled(draft, _filled(old))) is None:
                return old, None
            new = await prepare(rest)
            return old, await self._placer.place(new, flight, id_is_unique=id_is_unique)
        except Error as error:
            filled = "" if old.filled is None else f" with {trimmed(old.filled)} filled"
            error.args = (f"the old order {old.id} is gone ({old.status}{filled}), but: {error}",)
            raise

    async def _end(self, market: Market, old: Order) -> Order:
        if old.status.is_final:
            return old
        cancel = Cancel(market, old.id, old)
        await self._canceller.send(cancel)
        await self._canceller.follow([cancel], lag=self._timing.patience)
        watch = Watch(market, old.id, self._canceller.outcome(cancel))
        deadline = time.monotonic() + self._timing.patience
        await self._follower.follow([watch], lambda _: deadline)
        if watch.final is None:
            raise unknown_outcome(
                f"the cancel of order {old.id} was accepted, but the order is not proved to have "
                "ended, so nothing was placed; call replace_order again",
                old.symbol,
                order_id=old.id,
                client_order_id=old.client_order_id,
                cause=watch.failure,
            )
        return self._known.report(watch.final)


async def _vetted(draft: NewOrder, old: Order, prepare: Prepare) -> NewOrder:
    """Refuse before the cancel whatever would be refused after it. The rules may be renewed."""
    if rest := _unfilled(draft, old.filled or ZERO):
        draft = structs.replace(draft, market=(await prepare(rest)).market)
    draft.check()
    return draft


def _filled(old: Order) -> Decimal:
    filled = old.quantity if old.status is OrderStatus.FILLED else old.filled
    if filled is None:
        raise Unavailable("the venue does not say how much of it filled, so nothing was placed")
    return filled


def _unfilled(draft: NewOrder, filled: Decimal) -> NewOrder | None:
    """The draft less what has filled, or None if the market takes no order so small."""
    if not filled:
        return draft
    assert draft.quantity is not None
    assert draft.price is not None
    market = draft.market
    left = market.round_quantity(EXACT.subtract(draft.quantity, filled), Rounding.DOWN)
    is_too_small = left <= 0 or left < (market.min_quantity or 0)
    if is_too_small or EXACT.multiply(left, draft.price) < (market.min_notional or 0):
        return None
    return structs.replace(draft, quantity=left)
