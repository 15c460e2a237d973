"""Two venues in one event loop: what is bought on one is sold on the other. Both are simulated."""

import asyncio

from asyncsdk import Client, Fill, Gap, Order, Side, UserStream
from asyncsdk.sim import Simulator

SYMBOL = "BTC/USDT"


async def hedge(bid: Order, events: UserStream, other: Client) -> None:
    """Sell each fill of the bid on the other venue, until the bid has ended."""
    async for event in events:
        match event:
            case Fill(order_id=bid.id, quantity=quantity, price=price):
                print(f"bought {quantity:f} at {price:f}")
                sale = await other.place_market_order(SYMBOL, Side.SELL, quantity=quantity)
                sale = await other.wait_until_final(sale)
                print(f"sold {sale.filled:f} on {other.name}")
            case Order(id=bid.id, status=status) if status.is_final:
                return  # an order's fills come before it
            case Gap(reason=reason):
                raise RuntimeError(f"the hedge may be short: {reason}")


async def main() -> None:
    async with (
        Simulator("bitrue") as first,
        Simulator("echobit") as second,
        first.client() as bitrue,  # with real money: Bitrue.from_env()
        second.client() as echobit,  # and Echobit.from_env()
        bitrue.user_stream([SYMBOL]) as events,
    ):
        books = await asyncio.gather(bitrue.order_book(SYMBOL), echobit.order_book(SYMBOL))
        price = min(book.bids[0].price for book in books)
        bid = await bitrue.place_limit_order(SYMBOL, Side.BUY, quantity="0.03", price=price)
        first.fill(bid.id, "0.01")
        first.fill(bid.id, "0.02")
        await hedge(bid, events, echobit)


if __name__ == "__main__":
    asyncio.run(main())
