"""Reading positions before an order, from a list that may lag behind this client's own orders."""

import asyncio
import math
import time
from collections.abc import Collection
from decimal import Decimal

from asyncsdk.adapter.futures import FuturesAdapter
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.errors import InvalidRequest
from asyncsdk.model import Market, Position, PositionSide, TimeInForce
from asyncsdk.model.amounts import EXACT, ZERO, trimmed

_RESTING = (TimeInForce.GTC, TimeInForce.POST_ONLY)

_Key = tuple[str, PositionSide]


class Exposure:
    def __init__(self, adapter: FuturesAdapter) -> None:
        self._adapter = adapter
        self._timing = adapter.rest.settings.timing
        self._may_grow_until: dict[str, float] = {}
        # The most that our last close can have left, and until when the list may not show that.
        self._ceilings: dict[_Key, tuple[Decimal, float]] = {}

    async def read(
        self, market: Market, sides: Collection[PositionSide], quantity: Decimal | None = None
    ) -> list[Position]:
        """The market's positions, once it is plain whether one of `sides` holds `quantity`.

        None stands for all of it. A lack takes a second reading, or more after an opening order.
        """
        is_first = True
        while True:
            began = time.monotonic()
            held = await self._adapter.positions(market)
            enough = [p for p in held if p.side in sides and p.quantity >= (quantity or ZERO)]
            if enough:
                sizes = ((p.quantity if quantity is None else quantity, p) for p in enough)
                if all(size <= self._at_most(position, began) for size, position in sizes):
                    return held
            elif not is_first and began > self._may_grow_until.get(market.symbol, -math.inf):
                return held
            is_first = False
            await asyncio.sleep(self._timing.settle)

    def note_opening(self, market: Market) -> None:
        """An order that opens is about to be sent."""
        self._may_grow_until[market.symbol] = self._shown_by()

    def claim(self, order: NewFuturesOrder, held: list[Position]) -> None:
        """Refuse a close beyond the position: a venue that takes it would open the other side."""
        market, side, quantity = order.market, order.position_side, order.quantity or ZERO
        now = time.monotonic()
        size = next((self._at_most(each, now) for each in held if each.side is side), ZERO)
        if quantity > size:
            raise InvalidRequest(
                f"{market.symbol}: a reduce-only {order.side.lower()} of {trimmed(quantity)} is "
                f"beyond the {side.lower()} position, which is {trimmed(size)} {market.base}"
            )
        if order.time_in_force not in _RESTING:
            self._ceilings[market.symbol, side] = EXACT.subtract(size, quantity), self._shown_by()

    def _at_most(self, position: Position, read_at: float) -> Decimal:
        ceiling, until = self._ceilings.get((position.symbol, position.side), (ZERO, -math.inf))
        return min(position.quantity, ceiling) if read_at <= until else position.quantity

    def _shown_by(self) -> float:
        """The order has yet to reach the venue, and only then does the lag begin."""
        return time.monotonic() + self._timing.settle * 2 + self._timing.lag
