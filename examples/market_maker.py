"""Keep one bid and one ask near the last price, for a few seconds, on the simulator.

It starts afresh after a Gap, and cancels its orders however it ends, Ctrl-C and SIGTERM included.
"""

import asyncio
import contextlib
import signal
from decimal import Decimal

from asyncsdk import Client, Fill, Gap, Order, OrderStatus, Side, UserStream
from asyncsdk.sim import Simulator

SYMBOL = "BTC/USDT"
SIZE = Decimal("0.001")
HALF_SPREAD = Decimal("0.0005")
MAX_POSITION = 5 * SIZE


class MarketMaker:
    """It must be the account's only trader of BTC, since it reads its position from the balance."""

    def __init__(self, client: Client, events: UserStream) -> None:
        self.client = client
        self.events = events
        self.neutral = events.balances["BTC"].total
        self.quotes: dict[Side, Order] = {}

    async def run(self) -> None:
        try:
            await self.quote()
            async for event in self.events:
                match event:
                    case Fill(side=side, quantity=quantity, price=price):
                        print(f"{side} {quantity:f} at {price:f}")
                    case Order(side=side, status=status) if status.is_final:
                        if side in self.quotes and self.quotes[side].id == event.id:
                            del self.quotes[side]
                        if side not in self.quotes or status is OrderStatus.FILLED:
                            await self.quote()
                    case Gap(reason=reason):
                        print(f"gap: {reason}; starting afresh")
                        await self.client.cancel_all(SYMBOL)
                        self.quotes.clear()
                        await self.quote()
        finally:
            # This also covers OutcomeUnknown: stop and clear the book, never send it again.
            orders = await self.client.cancel_all(SYMBOL)
            print(f"stopped; orders withdrawn: {len(orders)}")

    async def quote(self) -> None:
        """Quote both sides around the last price, unless that would make the position too large."""
        market = await self.client.market(SYMBOL)
        last = (await self.client.trades(SYMBOL, limit=1))[-1].price
        position = (await self.client.balances())["BTC"].total - self.neutral
        if position + SIZE <= MAX_POSITION:
            await self.rest_at(Side.BUY, market.round_price(last * (1 - HALF_SPREAD), "down"))
        if position - SIZE >= -MAX_POSITION:
            await self.rest_at(Side.SELL, market.round_price(last * (1 + HALF_SPREAD), "up"))

    async def rest_at(self, side: Side, price: Decimal) -> None:
        order = self.quotes.pop(side, None)
        if order is None:
            order = await self.client.place_limit_order(SYMBOL, side, quantity=SIZE, price=price)
        elif order.price != price:
            # None if the old one filled meanwhile. The stream will say so, and we quote again.
            order = (await self.client.replace_order(order, price=price)).new
        if order is not None:
            self.quotes[side] = order


async def main(seconds: float = 3) -> None:
    loop, stopping = asyncio.get_running_loop(), asyncio.Event()
    loop.call_later(seconds, stopping.set)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopping.set))

    async with (
        Simulator("bitrue", background=True) as sim,
        sim.client() as client,  # with real money: Bitrue.from_env()
        client.user_stream([SYMBOL]) as events,
    ):
        running = asyncio.create_task(MarketMaker(client, events).run())
        running.add_done_callback(lambda _: stopping.set())
        print("quoting", flush=True)
        await stopping.wait()
        running.cancel()  # only once, so that a second signal does not cut the withdrawal short
        with contextlib.suppress(asyncio.CancelledError):
            await running


if __name__ == "__main__":
    asyncio.run(main())
