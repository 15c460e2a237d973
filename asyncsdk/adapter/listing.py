"""One list of markets, indexed by every name. It does no I/O, so many clients can share it."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterable

from msgspec import structs

from asyncsdk.model import Market

_SEPARATORS = re.compile(r"[\s/_-]+")


class UnknownSymbol(LookupError):
    """The venue named a market that is not in the list we hold."""


class Symbols(dict[str, str]):
    """Unified symbols, by the venue's spellings: `symbols["btcusdt"]` is "BTC/USDT"."""

    def __missing__(self, spelling: str) -> str:
        if (symbol := self.get(spelling.upper())) is None:
            raise UnknownSymbol(f"{spelling!r:.60} is not in the venue's list of markets")
        return symbol


class Listing:
    """`markets` and `ever_listed` are replaced whole, as another thread may be reading them."""

    def __init__(self) -> None:
        self.markets: dict[str, Market] = {}
        # A market can leave the list, or change its name, with orders open.
        self.ever_listed: dict[str, Market] = {}
        self.symbols = Symbols()
        self.has_namesakes = False
        self._index: tuple[object, dict[str, list[Market]]] = None, {}

    def replace(self, markets: Iterable[Market]) -> None:
        # Of two rows for one market, the one that trades wins.
        ordered = sorted(markets, key=lambda market: market.active)
        ordered = list({(market.id, market.symbol): market for market in ordered}.values())
        named = _with_distinct_symbols(ordered)
        by_id = {market.id: market for market in named}
        current = {market.symbol: market for market in named}
        earlier = {name: by_id.get(old.id, old) for name, old in self.ever_listed.items()}
        self.ever_listed = earlier | current
        self.symbols.update({symbol: symbol for symbol in current})
        for spell in (str.lower, str.upper, str):
            self.symbols.update({spell(market.id): market.symbol for market in named})
        self.has_namesakes = named != ordered
        self.markets = current

    def matches(self, text: str) -> list[Market]:
        """The markets that a person may mean. The venue's own id counts before any other name."""
        text = text.strip()
        candidates = self._by_letters().get(_letters(text), [])
        if by_id := [market for market in candidates if market.id == text]:
            return by_id
        typed = _SEPARATORS.sub("/", text.upper())
        if "/" in typed and (named := self.markets.get(typed)):
            return [each for each in candidates if each is named or each.id.upper() == text.upper()]
        if "/" not in typed:
            return candidates
        # "AB/C" is never the market A/BC.
        return [
            market
            for market in candidates
            if typed in (_SEPARATORS.sub("/", name.upper()) for name in _names(market))
        ]

    def spelt(self, spelling: str) -> Market | None:
        """The market that a reply names, be it delisted."""
        symbol = self.symbols.get(spelling) or self.symbols.get(spelling.upper())
        if symbol is None and len(matches := self.matches(spelling)) == 1:
            return matches[0]
        return self.ever_listed.get(symbol or self.symbols.get(_letters(spelling), ""))

    def nearest(self, text: str) -> list[str]:
        index = self._by_letters()
        near = difflib.get_close_matches(_letters(text[:100]), index, n=3, cutoff=0.5)
        return list(dict.fromkeys(market.symbol for key in near for market in index[key]))

    def _by_letters(self) -> dict[str, list[Market]]:
        """Built on first use: most programs only ever write a market's own symbol."""
        markets, (built_from, index) = self.markets, self._index
        if built_from is not markets:
            index = {}
            for market in markets.values():
                for letters in set(map(_letters, _names(market))):
                    index.setdefault(letters, []).append(market)
            self._index = markets, index
        return index


def _with_distinct_symbols(markets: list[Market]) -> list[Market]:
    """A market keeps a name that others claim only if it alone trades. If not, it takes its id."""
    claims = defaultdict(list)
    for market in markets:
        claims[market.symbol].append(market)
        if market.shown_name:
            claims[market.shown_name].append(market)

    def named(market: Market) -> Market:
        rivals = claims[market.symbol]
        if len(rivals) == 1 or [rival for rival in rivals if rival.active] == [market]:
            return market
        return structs.replace(market, symbol=market.id, shown_name=market.symbol)

    return list(map(named, markets))


def _names(market: Market) -> list[str]:
    pair = market.settle and f"{market.base}/{market.quote}"
    return [name for name in (market.symbol, market.id, market.shown_name, pair) if name]


def _letters(text: str) -> str:
    return _SEPARATORS.sub("", text).upper()
