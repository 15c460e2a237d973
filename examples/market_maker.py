"""Keep one bid and one ask near the last price, for a few seconds, on the simulator.

It starts afresh after a Gap, and cancels its orders however it ends, Ctrl-C included.
"""

import asyncio
import contextlib
from decimal import Decimal

from asyncsdk import Client, Fill, Gap, Order, Side, UserStream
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

    async def run(self) -> None:
        try:
            await self.quote()
            async for event in self.events:
                match event:
                    case Fill(side=side, quantity=quantity, price=price):
                        print(f"{side} {quantity:f} at {price:f}")
                    case Order(status=status) if status.is_final:
                        await self.quote()
                    case Gap(reason=reason):
                        print(f"gap: {reason}; starting afresh")
                        await self.client.cancel_all(SYMBOL)
                        await self.quote()
        finally:
            # This also covers OutcomeUnknown: stop and clear the book, never send it again.
            orders = await self.client.cancel_all(SYMBOL)
            print(f"stopped; orders withdrawn: {len(orders)}")

    async def quote(self) -> None:
        """Quote each side that has no order, unless it would make the position too large."""
        missing = set(Side) - {order.side for order in self.events.open_orders.values()}
        if not missing:
            return
        market = await self.client.market(SYMBOL)
        last = (await self.client.trades(SYMBOL, limit=1))[-1].price
        position = (await self.client.balances())["BTC"].total - self.neutral
        if Side.BUY in missing and position + SIZE <= MAX_POSITION:
            bid = market.round_price(last * (1 - HALF_SPREAD), "down")
            await self.client.place_limit_order(SYMBOL, Side.BUY, quantity=SIZE, price=bid)
        if Side.SELL in missing and position - SIZE >= -MAX_POSITION:
            ask = market.round_price(last * (1 + HALF_SPREAD), "up")
            await self.client.place_limit_order(SYMBOL, Side.SELL, quantity=SIZE, price=ask)


async def main(seconds: float = 3) -> None:
    async with (
        Simulator("bitrue", background=True) as sim,
        sim.client() as client,  # with real money: Bitrue.from_env()
        client.user_stream([SYMBOL]) as events,
    ):
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await MarketMaker(client, events).run()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main())
