"""Each way of reading Bitrue's books and its list of markets. Every address is loopback.

`read_books(depth, on_book)` uses the price and the size of each level asked for, and reports the
book's time and how many it used. `load_markets()` fetches the list anew and counts it.
"""

import asyncio
import zlib
from decimal import Decimal
from functools import partial

from benchmarks.contestants import FLOOR, PEER, Bare, Ccxt
from benchmarks.payloads import BOOK_CHANNEL, compact


def use_pairs(*sides):
    return sum(1 for side in sides for level in side if level[0] and level[1])


class SdkMarkets:
    def __init__(self, backend, url, ssl):
        from asyncsdk import Bitrue

        self.client = Bitrue(base_url=url, ws_backend=backend, ssl=ssl)

    async def __aenter__(self):
        return self

    async def __aexit__(self, *exc_info):
        await self.client.close()

    async def load_markets(self):
        return len(await self.client.markets(refresh=True))

    async def read_books(self, depth, on_book):
        async with self.client.watch_book("BTC/USDT", depth=depth) as books:
            async for book in books:
                sides = book.bids, book.asks
                used = sum(1 for side in sides for level in side if level.price and level.quantity)
                on_book(book.time, used)


class CcxtMarkets(Ccxt):
    async def __aenter__(self):
        return self

    async def load_markets(self):
        return len(await self.exchange.load_markets(reload=True))

    async def read_books(self, depth, on_book):
        try:
            while True:
                book = await self.exchange.watch_order_book("BTC/USDT", depth)
                if book["timestamp"] and book["bids"]:  # it takes the acknowledgement for a book
                    on_book(
                        book["timestamp"], use_pairs(book["bids"][:depth], book["asks"][:depth])
                    )
        finally:
            await self.exchange.close_ws_clients()


class FloorMarkets(Bare):
    """picows, inflating, one parse, and exact amounts for what is used. It checks nothing."""

    async def __aenter__(self):
        import msgspec

        def struct(name, *fields):
            return msgspec.defstruct(name, fields, gc=False)

        amounts = ("tickSize", "minPrice", "maxPrice", "stepSize", "minQty", "maxQty", "minVal")
        rule = struct("Rule", *((name, Decimal | None, None) for name in amounts))
        names = [(name, str) for name in ("symbol", "baseAsset", "quoteAsset", "status")]
        market = struct("Market", *names, ("filters", list[rule]))
        self.decode_markets = msgspec.json.Decoder(struct("Info", ("symbols", list[market]))).decode
        side = list[tuple[Decimal, Decimal]]
        book = struct("Book", ("ts", int), ("tick", struct("Tick", ("buys", side), ("asks", side))))
        self.decode_book = msgspec.json.Decoder(book).decode
        return await super().__aenter__()

    async def load_markets(self):
        async with self.session.get(f"{self.url}/api/v1/exchangeInfo") as reply:
            rows = self.decode_markets(await reply.read()).symbols
        self.markets = {row.symbol: row for row in rows}
        return len(self.markets)

    async def read_books(self, depth, on_book):
        import orjson
        import picows

        newest, waiting = [], []

        class Listener(picows.WSListener):
            def on_ws_frame(self, transport, frame):
                newest[:] = [zlib.decompress(frame.get_payload_as_memoryview(), 31)]
                if waiting:
                    waiting.pop().set_result(None)

        def exact(rows):
            return [(Decimal(price), Decimal(size)) for price, size in rows[:depth]]

        transport, _ = await picows.ws_connect(Listener, self.socket_url, ssl_context=self.ssl)
        subscription = {"event": "sub", "params": {"channel": BOOK_CHANNEL}}
        transport.send(picows.WSMsgType.TEXT, compact(subscription))
        try:
            while True:
                waiting.append(asyncio.Future())
                await waiting[0]
                if newest[0].startswith(b'{"event_rep"'):
                    continue
                if depth is None:
                    book = self.decode_book(newest[0])
                    on_book(book.ts, use_pairs(book.tick.buys, book.tick.asks))
                else:
                    book = orjson.loads(newest[0])
                    on_book(book["ts"], use_pairs(*map(exact, book["tick"].values())))
        finally:
            waiting.clear()
            transport.disconnect(graceful=False)


MARKET_CONTESTANTS = {
    PEER: CcxtMarkets,
    "websockets": partial(SdkMarkets, "websockets"),
    "picows": partial(SdkMarkets, "picows"),
    FLOOR: FloorMarkets,
}
