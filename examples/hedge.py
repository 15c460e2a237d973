"""Hedge a spot holding with a short, and rebuild it after a liquidation. On the simulator."""

import asyncio
from decimal import Decimal

from asyncsdk import FuturesClient, FuturesOrder, FuturesUserStream, Gap, Position, PositionSide
from asyncsdk.sim import Simulator

CONTRACT = "BTC/USDT:USDT"
SLIPPAGE = Decimal("0.001")


async def sell(client: FuturesClient, quantity: Decimal) -> Decimal:
    """Add to the short, and return how much was sold."""
    market = await client.market(CONTRACT)
    # Few venues let a market order open a position. This does the same, with a bound on the price.
    best = (await client.order_book(CONTRACT, depth=1)).bids[0].price
    order = await client.place_limit_order(
        CONTRACT,
        "SELL",
        quantity=quantity,
        price=market.round_price(best * (1 - SLIPPAGE), "down"),
        reduce_only=False,
        time_in_force="IOC",
    )
    return (await client.wait_until_final(order)).filled or Decimal(0)


async def keep_hedged(client: FuturesClient, events: FuturesUserStream, holding: Decimal) -> None:
    """Sell only in answer to the stream, so that a list that lags cannot make it sell twice."""
    wanted = (await client.market(CONTRACT)).round_quantity(holding, "down")
    held = events.positions.get((CONTRACT, PositionSide.SHORT))
    short = held.quantity if held else Decimal(0)
    while True:
        expected = short + await sell(client, wanted - short) if short < wanted else short
        if expected == short < wanted:
            await asyncio.sleep(1)  # the price ran away
            continue
        # A sale can show in several steps. A step down is a forced close.
        before, short = short, await next_short(events)
        while before <= short < expected:
            before, short = short, await next_short(events)


async def next_short(events: FuturesUserStream) -> Decimal:
    async for event in events:
        match event:
            case FuturesOrder(forced=True, status=status) if status.is_final:
                print(f"liquidated: {event.filled:f} BTC")
            case Gap(reason=reason):
                print(f"gap: {reason}")  # the position still comes, and is all that a hedge needs
            case Position(symbol="BTC/USDT:USDT", side=PositionSide.SHORT, quantity=quantity):
                print(f"short {quantity:f} BTC")
                return quantity
    raise RuntimeError("the stream has ended, and the holding may be unhedged")


async def main() -> None:
    async with (
        Simulator("bitrue") as sim,
        sim.client() as spot,  # with real money: Bitrue.from_env()
        sim.futures_client() as futures,  # and BitrueFutures.from_env()
        futures.user_stream([CONTRACT]) as events,
        asyncio.TaskGroup() as tasks,
    ):
        sim.set_balance("BTC", "0.05")
        holding = (await spot.balances())["BTC"].total
        await futures.set_leverage(CONTRACT, 3, margin_mode="CROSS")
        hedging = tasks.create_task(keep_hedged(futures, events, holding))

        def is_hedged() -> bool:
            seen = events.positions.get((CONTRACT, PositionSide.SHORT))
            return bool(seen and sim.futures_account().positions) and not events.stats().buffered

        await sim.until(is_hedged, timeout=30)
        sim.liquidate(CONTRACT)
        await sim.until(lambda: not events.positions, timeout=30)
        await sim.until(is_hedged, timeout=30)
        hedging.cancel()


if __name__ == "__main__":
    asyncio.run(main())
