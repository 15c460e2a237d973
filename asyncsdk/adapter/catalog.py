"""A venue's markets, found by any spelling of their names."""

import contextlib
import difflib
import math
import re
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable

from asyncsdk.errors import Error, InvalidRequest
from asyncsdk.model import Market
from asyncsdk.tasks import SharedCall

_SEPARATORS = re.compile(r"[\s/_-]+")
_RELOAD_SECONDS = 60  # the list runs to megabytes, so a typo in a loop must not refetch it


class UnknownSymbol(LookupError):
    """The venue named a market that is not in the list we hold."""


class Symbols(dict[str, str]):
    """Unified symbols, by the venue's spellings: `symbols["btcusdt"]` is "BTC/USDT"."""

    def __missing__(self, spelling: str) -> str:
        if (symbol := self.get(spelling.upper())) is None:
            raise UnknownSymbol(f"{spelling!r} is not in the venue's list of markets")
        return symbol


class Catalog:
    def __init__(self, fetch: Callable[[], Awaitable[list[Market]]]) -> None:
        self._fetch = fetch
        self._loaded_at = -math.inf
        self._by_letters: dict[str, list[Market]] = {}
        self._doubted_at: dict[str, float] = {}
        self.markets: dict[str, Market] = {}
        self.ever_listed: dict[str, Market] = {}  # a market can leave the list with orders open
        self.symbols = Symbols()
        self.reload = SharedCall(self._reload)

    async def load(self) -> dict[str, Market]:
        if self._loaded_at == -math.inf:
            await self.reload()
        return self.markets

    def expire(self) -> None:
        """Have the next call fetch the list again."""
        self._loaded_at = -math.inf

    async def resolve(self, symbol: str, *, stale_ok: bool = False) -> Market:
        """The market that a person means by this text. A cancel takes stale rules over a wait."""
        if not isinstance(symbol, str):
            raise InvalidRequest(f"a symbol is a str such as 'BTC/USDT', not {symbol!r}")
        if self._loaded_at == -math.inf and not (stale_ok and self.markets):
            await self.reload()
        market = (self.ever_listed if stale_ok else self.markets).get(symbol)
        if market and (market.active or stale_ok):
            return market
        is_fine = any(each.active or stale_ok for each in self._matches(symbol))
        if not is_fine and time.monotonic() - self._loaded_at > _RELOAD_SECONDS:
            await self.reload()  # it may be newly listed, or trading again
        match self._matches(symbol):
            case [market]:
                return market
            case []:
                raise InvalidRequest(f"unknown symbol {symbol!r}; {self._suggest(symbol)}")
            case several:
                names = " or ".join(market.symbol for market in several)
                raise InvalidRequest(f"the symbol {symbol!r} is ambiguous: write {names}")

    async def still_trades(self, market: Market) -> bool:
        """After a refusal that may mean that the market has been delisted."""
        now = time.monotonic()
        if now - self._doubted_at.get(market.symbol, -math.inf) > _RELOAD_SECONDS:
            self._doubted_at[market.symbol] = now
            with contextlib.suppress(Error):
                await self.reload()
        return market.symbol in self.markets and self.markets[market.symbol].active

    def replace(self, markets: Iterable[Market]) -> None:
        # Where two markets share a name, the one that trades wins.
        ordered = sorted(markets, key=lambda market: market.active)
        self.markets = {market.symbol: market for market in ordered}
        self.ever_listed |= self.markets
        by_letters = defaultdict(list)
        for market in self.markets.values():
            for letters in {_letters(market.symbol), _letters(market.id)}:
                by_letters[letters].append(market)
        self._by_letters = dict(by_letters)
        # Delisted markets stay here, as their orders and fills may still arrive.
        for market in ordered:
            for spelling in (market.id, market.id.lower(), market.id.upper(), market.symbol):
                self.symbols[spelling] = market.symbol
        self._loaded_at = time.monotonic()

    async def _reload(self) -> None:
        self.replace(await self._fetch())

    def _matches(self, text: str) -> list[Market]:
        typed = _SEPARATORS.sub("/", text.strip().upper())
        if market := self.markets.get(typed):
            return [market]
        candidates = self._by_letters.get(_letters(text), [])
        if "/" not in typed:
            return candidates
        # "AB/C" is never the market A/BC.
        return [
            market
            for market in candidates
            if typed in (_SEPARATORS.sub("/", name.upper()) for name in (market.id, market.symbol))
        ]

    def _suggest(self, text: str) -> str:
        near = difflib.get_close_matches(_letters(text), self._by_letters, n=3, cutoff=0.5)
        names = dict.fromkeys(each.symbol for key in near for each in self._by_letters[key])
        return f"did you mean {' or '.join(names)}?" if names else "markets() lists them all"


def _letters(text: str) -> str:
    return _SEPARATORS.sub("", text).upper()
