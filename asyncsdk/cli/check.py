"""`asyncsdk check`: tries each read that the SDK relies on. Only `--trade` changes anything."""

import argparse
import asyncio
import contextlib
import math
import platform
import time
from collections.abc import Sequence
from functools import partial

from asyncsdk import __version__
from asyncsdk.adapter.paging import Page, Row
from asyncsdk.cli import consent, venue
from asyncsdk.cli.report import Doubt, Report
from asyncsdk.cli.text import counted
from asyncsdk.cli.trial import Trial
from asyncsdk.client import Client
from asyncsdk.client.futures import FuturesClient
from asyncsdk.client.probe import Probe
from asyncsdk.errors import InvalidRequest, Unavailable, Unsupported
from asyncsdk.model import Order, OrderBook

_USUAL_SYMBOLS = ("BTC/USDT", "BTC/USDT:USDT")
_SKEWED_MS = 1000
_BOOK_SECONDS = 5
_WEEK_MS = 7 * 86_400_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    venue.add_symbols(parser, "markets to read, best those you trade (default: BTC/USDT)")
    parser.add_argument(
        "--listen",
        type=float,
        default=0.5,
        metavar="SECONDS",
        help="how long to examine the stream's frames; trade meanwhile to cause some",
    )
    parser.add_argument(
        "--trade",
        metavar="SYMBOL",
        help="also place one real order, small and far from the price, and cancel it",
    )
    consent.add_arguments(parser)


async def run(client: venue.AnyClient, args: argparse.Namespace) -> int:
    if not 0 <= args.listen < math.inf:
        raise InvalidRequest(f"--listen must be a number of seconds, not {args.listen}")
    if args.trade is not None and not isinstance(client, Client):
        raise Unsupported("--trade is for spot: a futures order would need the leverage to be set")
    report = Report(Probe(client).rest)
    symbols = args.symbols if args.trade is None else [args.trade, *args.symbols]
    can_trade = await _Check(client, report, symbols, args.listen).run()
    if can_trade and args.trade is not None and isinstance(client, Client):
        await Trial(client, await client.market(args.trade), report).run(ask=not args.yes)
    report.conclude()
    return 1 if report.failures else 0


class _Check:
    def __init__(
        self, client: venue.AnyClient, report: Report, symbols: list[str], listen: float
    ) -> None:
        self._client = client
        self._probe = Probe(client)
        self._rest = self._probe.rest
        self._symbols = symbols
        self._listen = listen
        self._report = report
        self._step = report.step
        self._findings = report.findings
        self._rest.observer = self._findings.reply
        self._orders: list[Order] = []

    async def run(self) -> bool:
        """Whether the markets and the account could be read."""
        client, system = self._client, f"Python {platform.python_version()}, {platform.system()}"
        name = f"{client.name} futures" if isinstance(client, FuturesClient) else client.name
        self._report.heading(f"asyncsdk {__version__} on {name} ({system})\n")
        if not await self._step("connection", self._connection):
            return False
        await self._step("clock", self._clock)
        has_markets = await self._step("markets", self._markets)
        has_access = await self._step("key and secret", self._balances)
        if has_markets and has_access and isinstance(client, FuturesClient):
            await self._step("positions", partial(self._positions, client))
        if has_markets:
            await self._read_markets(has_access)
        if not (has_markets and has_access):
            return False
        await self._step("user stream", self._user_stream)
        if isinstance(client, FuturesClient):
            for row in ("fill", "position"):
                await self._step(f"{row} size", partial(_unit, client, row))
        return True

    async def _read_markets(self, has_access: bool) -> None:
        steps = {
            "ticker": self._ticker,
            "order book": self._book,
            "trades": self._trades,
            "candles": self._candles,
            "book stream": self._book_stream,
        }
        if isinstance(self._client, FuturesClient):
            steps["mark price"] = partial(_mark_price, self._client)
        if has_access:
            steps |= {
                "open orders": self._open_orders,
                "order history": self._order_history,
                "order look-up": self._look_up,
                "fill history": self._fill_history,
            }
        for symbol in self._symbols:
            self._orders.clear()
            for name, step in steps.items():
                await self._step(name, partial(step, symbol))

    async def _connection(self) -> str:
        started = time.monotonic()
        await self._rest.call(self._rest.protocol.time_route)
        return f"{self._rest.budget.scope} answered in {(time.monotonic() - started) * 1000:.0f} ms"

    async def _clock(self) -> str:
        await self._rest.clock.sync()
        offset = self._rest.clock.offset_ms
        if offset is None:
            raise Unavailable("the venue's time could not be read")
        said = (
            f"this machine is {abs(offset)} ms {'behind' if offset > 0 else 'ahead of'} the venue"
        )
        if abs(offset) > _SKEWED_MS:
            return Doubt(f"{said}: a skewed clock, which the SDK corrects for")
        return said

    async def _markets(self) -> str:
        markets = await self._client.markets()
        active = [symbol for symbol, market in markets.items() if market.active]
        if not active:
            raise Unsupported("the venue lists no market that is trading")
        default = next((symbol for symbol in _USUAL_SYMBOLS if symbol in active), active[0])
        named = [await self._client.market(each) for each in self._symbols or [default]]
        self._symbols = list({market.symbol: None for market in named})
        return f"{len(markets)} listed"

    async def _balances(self) -> str:
        try:
            await self._client.balances()
        except Unsupported:
            if not isinstance(self._client, FuturesClient):
                raise
            await self._client.positions()
            return "accepted"
        return "accepted; balances read"

    async def _positions(self, client: FuturesClient) -> str:
        return counted(len(await client.positions()), "row")

    async def _ticker(self, symbol: str) -> str:
        return (await self._client.ticker(symbol)).symbol

    async def _book(self, symbol: str) -> str:
        book = await self._client.order_book(symbol, depth=5)
        return _count(symbol, len(book.bids) + len(book.asks))

    async def _trades(self, symbol: str) -> str:
        return _count(symbol, len(await self._client.trades(symbol, limit=5)))

    async def _candles(self, symbol: str) -> str:
        return _count(symbol, len(await self._client.candles(symbol, "1m", limit=5)))

    async def _book_stream(self, symbol: str) -> str:
        async with self._client.watch_book(symbol) as books:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_BOOK_SECONDS):
                    async for event in books:
                        if isinstance(event, OrderBook):
                            return symbol
                        self._findings.event(event)
        return Doubt(f"the socket opened, but no book of {symbol} came in {_BOOK_SECONDS} s")

    async def _open_orders(self, symbol: str) -> str:
        return self._take(symbol, await self._client.open_orders(symbol))

    async def _order_history(self, symbol: str) -> str:
        market = await self._client.market(symbol)
        page = await self._probe.adapter.orders(market, self._last_week(), None)
        _require_readable(page)
        return self._take(symbol, page.rows)

    async def _look_up(self, symbol: str) -> str:
        if not self._orders:
            raise Unsupported(f"{symbol} has no recent order to look up")
        return self._take(symbol, [await self._client.order(symbol, self._orders[0].id)])

    async def _fill_history(self, symbol: str) -> str:
        market = await self._client.market(symbol)
        page = await self._probe.adapter.fills(market, self._last_week(), None)
        _require_readable(page)
        return _count(symbol, len(page.rows))

    async def _user_stream(self) -> str:
        async with (
            self._client.user_stream(self._symbols) as events,
            contextlib.AsyncExitStack() as stack,
        ):
            if tap := self._probe.tap(self._findings.frame):
                await stack.enter_async_context(tap)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._listen):
                    async for event in events:
                        self._findings.event(event)
            if (stats := events.stats()).state != "live":
                raise Unavailable(f"it opened and was lost: {stats.last_error}")
        if tap:
            return "the socket opened and took the subscriptions"
        if self._probe.adapter.account_socket is None:
            return "polled, as this venue has no socket"
        return Doubt("the socket did not open, so the account is only polled")

    def _take(self, symbol: str, orders: Sequence[Order]) -> str:
        self._orders += orders
        for order in orders:
            self._findings.event(order)
        return _count(symbol, len(orders))

    def _last_week(self) -> int:
        return self._rest.clock.now() - _WEEK_MS


async def _mark_price(client: FuturesClient, symbol: str) -> str:
    return (await client.mark_price(symbol)).symbol


async def _unit(client: FuturesClient, row: str) -> str:
    """Which reading of a size the rows that were read bear out."""
    match client.unit_readings().get(row):
        case None:
            raise Unsupported(f"no {row} was read whose value shows the unit")
        case readings if "neither" in readings:
            raise Unavailable("it fits its value neither in contracts nor in the base asset")
        case [reading]:
            return f"its value shows that it is in {reading}"
    return Doubt("it is in contracts in some rows, and in the base asset in others")


def _require_readable(page: Page[Row]) -> None:
    for row in page.unreadable:
        raise Unavailable(f"a row could not be read: {row.reason}")


def _count(symbol: str, rows: int) -> str:
    return f"{symbol}, {counted(rows, 'row')}"
