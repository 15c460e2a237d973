"""A client's view of a venue's markets: when the list is read, and with whom it is shared."""

import asyncio
import contextlib
import contextvars
import logging
import math
import threading
import time
from collections.abc import Awaitable, Callable, Collection, Hashable, Iterable
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from asyncsdk.adapter.listing import Listing
from asyncsdk.adapter.listing import Symbols as Symbols
from asyncsdk.adapter.listing import UnknownSymbol as UnknownSymbol
from asyncsdk.arguments import shown
from asyncsdk.errors import Error, InvalidRequest, Unavailable
from asyncsdk.http.budget import background
from asyncsdk.model import Market
from asyncsdk.tasks import SharedCall, stop, wait_for_first

log = logging.getLogger("asyncsdk")

_RELOAD_SECONDS = 60  # for this long a list is recent
# The least seconds between reads, while refusals keep coming. The list runs to megabytes.
_PAUSES = (1, 3, 5)
_LONGEST_WAIT = 2  # of a refused order for new rules; its price is getting old


class _Source:
    """A list, and how it was last read. The open clients of one venue origin have one in common."""

    def __init__(self) -> None:
        self.listing = Listing()
        self.extras: Any = None
        self.loaded_at = self.tried_at = self.doubted_at = -math.inf
        self.doubts = 0  # reads in a row that a refusal asked for
        self.loaded_on: asyncio.AbstractEventLoop | None = None
        self.readers: WeakKeyDictionary[asyncio.AbstractEventLoop, Catalog] = WeakKeyDictionary()
        self.clients = 0

    def is_recent(self) -> bool:
        is_left_over = self.loaded_on is not None and self.loaded_on.is_closed()
        return time.monotonic() - self.loaded_at < _RELOAD_SECONDS and not is_left_over

    def seconds_until_due(self) -> float:
        now = time.monotonic()
        if now - self.doubted_at > _RELOAD_SECONDS:
            self.doubts = 0
        pause = min(_PAUSES[min(self.doubts, len(_PAUSES) - 1)], _RELOAD_SECONDS)
        return self.tried_at + pause - now


_sources: WeakValueDictionary[Hashable, _Source] = WeakValueDictionary()
_sources_lock = threading.Lock()


class Catalog:
    """Only the first use waits for the list. After that, valid orders go out on what is held."""

    def __init__(self, fetch: Callable[[], Awaitable[list[Market]]]) -> None:
        self._fetch = fetch
        self._source = _Source()
        self._key: Hashable | None = None
        self._on_load: Callable[[], None] = lambda: None
        self._seen: dict[str, Market] | None = None
        self._has_asked = False
        self._is_closed = False
        self._rereading: asyncio.Task[None] | None = None
        self._doubted_at: dict[str, float] = {}
        self.reload = SharedCall(self._reload)

    def share(self, key: Hashable, on_load: Callable[[], None] | None = None) -> None:
        """Have one list with every open client that gives this key. Call it before any other use.

        Only one of them fetches it, so whatever else that teaches belongs in `extras`. `on_load`
        is called when this client first meets a new list.
        """
        with _sources_lock:
            self._source = _sources.setdefault(key, self._source)
            self._source.clients += 1
        self._key, self._on_load = key, on_load or self._on_load

    async def close(self) -> None:
        """With its last client a list is forgotten: another server may get that address."""
        self._is_closed = True
        with _sources_lock:
            if self._key is not None:
                self._source.clients -= 1
                if not self._source.clients:
                    del _sources[self._key]
                self._key = None
        await stop(self._rereading)
        await self.reload.close()

    @property
    def markets(self) -> dict[str, Market]:
        """The listed markets, by symbol."""
        return self._source.listing.markets

    @property
    def ever_listed(self) -> dict[str, Market]:
        """Each market as it was last listed, under every symbol that it has had."""
        return self._source.listing.ever_listed

    @property
    def symbols(self) -> Symbols:
        """Kept up to date in place. Delisted markets stay, as their fills may still arrive."""
        return self._source.listing.symbols

    @property
    def has_namesakes(self) -> bool:
        """Whether any name belongs to two markets."""
        return self._source.listing.has_namesakes

    @property
    def extras(self) -> Any:
        """What a venue's adapter keeps beside the list."""
        return self._source.extras

    @extras.setter
    def extras(self, value: Any) -> None:
        self._source.extras = value

    async def load(self) -> dict[str, Market]:
        """The markets. A new client takes over the list of another if it is recent."""
        if self._seen is None and not self._source.is_recent():
            await self.reload()
        self._take_up()
        return self.markets

    async def resolve(self, symbol: str, *, stale_ok: bool = False) -> Market:
        """The market that a person means by this text. A cancel takes stale rules over a wait."""
        if not isinstance(symbol, str):
            raise InvalidRequest(f"a symbol is a str such as 'BTC/USDT', not {shown(symbol)}")
        listing = self._source.listing
        if self._seen is not listing.markets:
            await self.load()
        market = (listing.ever_listed if stale_ok else listing.markets).get(symbol)
        if market and (market.active or stale_ok):
            return market
        if not any(each.active or stale_ok for each in listing.matches(symbol)):
            await self._look_again()  # it may be newly listed, or trading again
        match listing.matches(symbol):
            case [market]:
                return market
            case []:
                if stale_ok and (market := listing.spelt(symbol)):
                    return market
                names = " or ".join(listing.nearest(symbol))
                advice = f"did you mean {names}?" if names else "markets() lists them all"
                raise InvalidRequest(f"unknown symbol {shown(symbol)}; {advice}")
            case several:
                names = " or ".join(market.symbol for market in several)
                raise InvalidRequest(f"the symbol {shown(symbol)} is ambiguous: write {names}")

    async def spelt(self, spellings: Collection[str]) -> dict[str, Market | None]:
        """The markets that a reply names. If any is not listed, the list is read again."""
        await self.load()
        find = self._source.listing.spelt
        await self._reload_for({each for each in spellings if find(each) is None})
        return {each: find(each) for each in spellings}

    async def still_trades(self, market: Market) -> bool:
        """After a refusal that may mean that the market has been delisted."""
        await self._reload_for({market.id})
        current = self.ever_listed.get(market.symbol, market)
        return current.active and current.symbol in self.markets

    def expire(self) -> None:
        """Have the list read again within seconds. Nothing waits for that."""
        if not self._is_closed and (self._rereading is None or self._rereading.done()):
            self._rereading = asyncio.create_task(self._reread(), context=contextvars.Context())

    async def recheck(self) -> bool:
        """After a refusal by the rules that are held: whether there are newer ones now.

        It waits, briefly, only if a read is due at once. Otherwise one follows within seconds.
        """
        held, is_due = self.markets, self._source.seconds_until_due() <= 0
        self.expire()
        if is_due and self._rereading is not None:
            await wait_for_first(self._rereading, seconds=_LONGEST_WAIT)
        return self.markets is not held

    def replace(self, markets: Iterable[Market]) -> None:
        """Put a list in force."""
        self._source.listing.replace(markets)
        self._source.loaded_at = self._source.tried_at = time.monotonic()
        self._take_up()

    def _take_up(self) -> None:
        if self._seen is not self.markets:
            self._seen = self.markets
            self._on_load()

    async def _look_again(self) -> None:
        if self._has_asked:
            await self.recheck()
        else:  # the list is another client's, and older than this one
            with contextlib.suppress(Error):
                await self.reload()

    async def _reload_for(self, names: set[str]) -> None:
        """Once a minute for any one market, which may never come back."""
        now = time.monotonic()
        recent = {each: at for each, at in self._doubted_at.items() if now - at < _RELOAD_SECONDS}
        if names - recent.keys():
            self._doubted_at = recent | dict.fromkeys(names, now)
            with contextlib.suppress(Error):
                await self.reload()

    async def _reread(self) -> None:
        source = self._source
        tried_at = source.tried_at
        if (seconds := source.seconds_until_due()) > 0:
            await asyncio.sleep(seconds)
        if source.tried_at != tried_at:
            return  # it has been read since the refusal
        source.doubts += 1
        source.doubted_at = source.tried_at = time.monotonic()
        try:
            await self.reload()
        except Error as error:
            log.warning("the markets could not be read again; the old rules stay: %s", error)

    async def _reload(self) -> None:
        background.set(False)  # whoever began this read, an order may come to wait for it
        self._has_asked = True
        source, loop = self._source, asyncio.get_running_loop()
        if reader := source.readers.get(loop):
            with contextlib.suppress(Error):  # that client may be closing, or be cut off
                await reader.reload()
                self._take_up()
                return
        source.readers.setdefault(loop, self)
        source.tried_at = time.monotonic()
        try:
            markets = await self._fetch()
        finally:
            if source.readers.get(loop) is self:
                del source.readers[loop]
        if self.markets and not markets:
            raise Unavailable("the venue listed no markets")
        source.loaded_on = loop
        self.replace(markets)
