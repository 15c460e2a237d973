"""Setting leverage, and knowing afterwards what the account has."""

import asyncio
from collections import defaultdict

from msgspec import structs

from asyncsdk.adapter.futures import FuturesAdapter, Leverage, Step
from asyncsdk.adapter.new_futures_order import NewFuturesOrder
from asyncsdk.client.exposure import Exposure
from asyncsdk.errors import Error, InvalidRequest, OutcomeUnknown
from asyncsdk.model import Market, Position


class Leverages:
    """What this client has set, by symbol. A setting that is in doubt is forgotten."""

    def __init__(self, adapter: FuturesAdapter, exposure: Exposure) -> None:
        self._adapter = adapter
        self._exposure = exposure
        self._known: dict[str, Leverage] = {}
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    def __contains__(self, symbol: str) -> bool:
        return symbol in self._known

    def of(self, order: NewFuturesOrder, held: list[Position]) -> Leverage:
        """What was set, else what a position shows: first the one that the order acts on."""
        symbol = order.market.symbol
        if symbol in self._known:
            return self._known[symbol]
        for position in sorted(held, key=lambda each: each.side is not order.position_side):
            if position.leverage and position.margin_mode:
                return Leverage(position.leverage, position.margin_mode)
        raise InvalidRequest(
            f"the leverage of {symbol} is not known, and no open position shows it; "
            "call set_leverage first"
        )

    async def set(self, market: Market, wanted: Leverage) -> None:
        """Send each step once. An error says which steps took effect."""
        async with self._turns[market.symbol]:
            held = await self._exposure.glance(market)
            steps = self._adapter.leverage_steps(market, wanted, held)
            for count, step in enumerate(steps):
                try:
                    await step.send()
                except BaseException as error:
                    done = steps[:count]
                    is_refused = isinstance(error, Error) and not isinstance(error, OutcomeUnknown)
                    touched = done if is_refused else [*done, step]
                    self._keep_what_is_certain(market.symbol, wanted, touched, steps[count:])
                    if isinstance(error, Error):
                        names = " and ".join(each.name for each in done) or "nothing"
                        error.args = (f"{error} This was {step.name}; before it, {names} was set.",)
                    raise
            self._known[market.symbol] = wanted

    def _keep_what_is_certain(
        self, symbol: str, wanted: Leverage, touched: list[Step], unfinished: list[Step]
    ) -> None:
        if (known := self._known.pop(symbol, None)) is None:
            return
        changes = {
            step.sets: getattr(wanted, step.sets)
            for step in touched
            if getattr(wanted, step.sets) != getattr(known, step.sets)
        }
        if not any(step.sets in changes for step in unfinished):
            self._known[symbol] = structs.replace(known, **changes)
