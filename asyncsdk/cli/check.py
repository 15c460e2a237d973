"""`asyncsdk check`: tries each read that the SDK relies on. It places and cancels nothing."""

import argparse
import asyncio
import contextlib
import math
import platform
import re
import time
from collections.abc import Awaitable, Callable
from functools import partial
from importlib.metadata import version

from rich.table import Column, Table
from rich.text import Text

from asyncsdk.cli import venue
from asyncsdk.cli.findings import Findings, FrameTap
from asyncsdk.cli.text import make_console, printable
from asyncsdk.client import Client
from asyncsdk.errors import AuthError, Error, InvalidRequest, RateLimited, Unavailable, Unsupported
from asyncsdk.model import Order, OrderBook

_USUAL_SYMBOL = "BTC/USDT"
_SKEWED_MS = 1000
_BOOK_SECONDS = 5
_WEEK_MS = 7 * 86_400_000
_STYLES = {"ok": "green", "warn": "yellow", "skip": "dim", "FAIL": "bold red"}
# What in a venue's own words could be an amount, an id or an IP address.
_FIGURES = re.compile(r"[\w.:]*(?:\d\.\d|\d{7}|:[0-9a-f]{1,4}:)[\w.:]*")
_IDS = re.compile(r"\w*\d{7}\w*")
_BAD_VALUE = re.compile(r"got [^`].*?(?= - at `)")


class _Warning(str):
    """A step's result that works, but deserves a look."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    venue.add_symbols(parser, f"markets to read, best those you trade (default: {_USUAL_SYMBOL})")
    parser.add_argument(
        "--listen",
        type=float,
        default=0.5,
        metavar="SECONDS",
        help="how long to examine the stream's frames; trade meanwhile to cause some",
    )


async def run(client: Client, args: argparse.Namespace) -> int:
    if not 0 <= args.listen < math.inf:
        raise InvalidRequest(f"--listen must be a number of seconds, not {args.listen}")
    return await _Check(client, args.symbols, args.listen).run()


class _Check:
    def __init__(self, client: Client, symbols: list[str], listen: float) -> None:
        self._client = client
        self._rest = client._rest
        self._symbols = symbols
        self._listen = listen
        self._console = make_console()
        self._findings = Findings(self._rest.redactor)
        self._rest.observer = self._findings.reply
        self._orders: list[Order] = []
        self._failures = 0

    async def run(self) -> int:
        system = f"Python {platform.python_version()}, {platform.system()}"
        self._console.print(f"asyncsdk {version('asyncsdk')} on {self._client.name} ({system})\n")
        if await self._step("connection", self._connection):
            await self._step("clock", self._clock)
            has_markets = await self._step("markets", self._markets)
            has_access = await self._step("key and secret", self._balances)
            if has_markets:
                await self._read_markets(has_access)
            if has_markets and has_access:
                await self._step("user stream", self._user_stream)
        self._conclude()
        return 1 if self._failures else 0

    async def _read_markets(self, has_access: bool) -> None:
        steps = {
            "ticker": self._ticker,
            "order book": self._book,
            "trades": self._trades,
            "candles": self._candles,
            "book stream": self._book_stream,
        }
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

    async def _step(self, name: str, step: Callable[[], Awaitable[str]]) -> bool:
        try:
            result = await step()
        except Unsupported as error:
            self._report("skip", name, str(error))
        except Error as error:
            self._failures += 1
            self._report(
                "FAIL",
                name,
                self._rest.redactor.hide(_publishable(error)),
                *self._likely_cause(error),
            )
            return False
        else:
            self._report("warn" if isinstance(result, _Warning) else "ok", name, result)
        return True

    def _likely_cause(self, error: Error) -> list[str]:
        words = (error.text or "").lower() if error.code else ""
        blames = {word for word in ("ip", "sign", "key") if re.search(rf"\b(api)?{word}", words)}
        if isinstance(error, RateLimited):
            cause = "another program on this IP address or key has used up the rate limit"
        elif isinstance(error, AuthError) and blames == {"ip"}:
            cause = "this machine's IP address is not allowed for the key"
        elif isinstance(error, AuthError) and "sign" in blames:
            cause = "a wrong secret, or one that belongs to another key"
        elif isinstance(error, AuthError):
            cause = "a wrong or revoked key, a wrong secret, or an IP address that is not allowed"
        elif error.code in self._rest.protocol.clock_codes:
            cause = "a skewed clock, or a link so slow that requests arrive late"
        elif error.status in (403, 451):
            cause = "this IP address or region is not allowed"
        elif error.status in (404, 405):
            cause = "a wrong address"
        elif isinstance(error, Unavailable) and error.status is None:
            cause = "a wrong address, no network, or a firewall"
        elif isinstance(error, Unavailable) and (error.status or 0) >= 500:
            cause = "an outage at the venue"
        else:
            return []
        return [f"Likely cause: {cause}."]

    def _report(self, verdict: str, name: str, *lines: str) -> None:
        row = Table.grid(Column(width=6), Column(width=16), Column(overflow="fold"))
        details = Text("\n".join(map(printable, lines)))
        row.add_row(Text(verdict, _STYLES[verdict]), Text(name), details)
        self._console.print(row)

    def _conclude(self) -> None:
        if lines := self._findings.lines():
            self._console.print("\nNot recognised (names only; safe to paste):", style="bold")
            for line in lines:
                self._console.print(f"  {printable(line)}", soft_wrap=True)
        if self._failures:
            self._console.print(f"\nFailed checks: {self._failures}.", style=_STYLES["FAIL"])
        else:
            self._console.print("\nAll checks passed.", style="bold green")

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
            return _Warning(f"{said}: a skewed clock, which the SDK corrects for")
        return said

    async def _markets(self) -> str:
        markets = await self._client.markets()
        active = [symbol for symbol, market in markets.items() if market.active]
        if not active:
            raise Unsupported("the venue lists no market that is trading")
        default = _USUAL_SYMBOL if _USUAL_SYMBOL in active else active[0]
        named = [await self._client.market(each) for each in self._symbols or [default]]
        self._symbols = [market.symbol for market in named]
        return f"{len(markets)} listed"

    async def _balances(self) -> str:
        await self._client.balances()
        return "accepted; balances read"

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
        return _Warning(f"the socket opened, but no book of {symbol} came in {_BOOK_SECONDS} s")

    async def _open_orders(self, symbol: str) -> str:
        return self._take(symbol, await self._client.open_orders(symbol))

    async def _order_history(self, symbol: str) -> str:
        market = await self._client.market(symbol)
        page = await self._client._adapter.orders(market, self._last_week(), None)
        return self._take(symbol, page.rows)

    async def _look_up(self, symbol: str) -> str:
        if not self._orders:
            raise Unsupported(f"{symbol} has no recent order to look up")
        return self._take(symbol, [await self._client.order(symbol, self._orders[0].id)])

    async def _fill_history(self, symbol: str) -> str:
        market = await self._client.market(symbol)
        page = await self._client._adapter.fills(market, self._last_week(), None)
        return _count(symbol, len(page.rows))

    async def _user_stream(self) -> str:
        async with contextlib.AsyncExitStack() as stack:
            events = await stack.enter_async_context(self._client.user_stream(self._symbols))
            if connection := events._connection:
                tap = FrameTap(self._rest, connection, self._findings)
                await stack.enter_async_context(tap)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._listen):
                    async for event in events:
                        self._findings.event(event)
            if (stats := events.stats()).state != "live":
                raise Unavailable(f"it opened and was lost: {stats.last_error}")
        if connection:
            return "the socket opened and took the subscriptions"
        if self._client._adapter.account_socket is None:
            return "polled, as this venue has no socket"
        return _Warning("the socket did not open, so the account is only polled")

    def _take(self, symbol: str, orders: list[Order]) -> str:
        self._orders += orders
        for order in orders:
            self._findings.event(order)
        return _count(symbol, len(orders))

    def _last_week(self) -> int:
        return self._rest.clock.now() - _WEEK_MS


def _count(symbol: str, rows: int) -> str:
    return f"{symbol}, {rows} {'row' if rows == 1 else 'rows'}"


def _publishable(error: Error) -> str:
    """An error's message, less any account data that it quotes."""
    said = str(error)
    if error.text:  # the venue's words or, without a code, the start of its reply
        words = _FIGURES.sub("#", error.text) if error.code else "..."
        said = said.replace(repr(error.text), repr(words))
    return _IDS.sub("#", _BAD_VALUE.sub("got something else", said))
