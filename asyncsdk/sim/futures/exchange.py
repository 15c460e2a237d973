"""The futures half of a simulated venue, joined to its spot half."""

from decimal import Decimal
from typing import Any

from ..books import Account
from ..crowd import Crowd
from ..dialects.base import Dialect
from ..dialects.fapi import FapiQuirks
from ..dialects.feed import Feed
from ..refusals import unknown_symbol
from ..wire import Json
from .books import SIDES, FuturesAccount, FuturesOrder
from .contract import Contract
from .dialects import DIALECTS
from .engine import FuturesEngine

_BITCOIN, *_OTHERS = (  # symbol, tick, size, least value, price, size of each house quote
    ("BTC/USDT:USDT", "0.1", "0.0001", "5", "60000", "1"),
    ("ETH/USDT:USDT", "0.01", "0.01", "5", "3000", "20"),
    ("XRP/USDT:USDT", "0.0001", "10", "5", "0.5", "100000"),
)


class Futures:
    """A test of spot finds one contract and an empty wallet. The first use adds the rest."""

    def __init__(
        self, dialect: Dialect[Any], *, seed: int, fee: Decimal | None, spread: Decimal
    ) -> None:
        net = isinstance(dialect.quirks, FapiQuirks) and dialect.quirks.net_mode
        self.engine = FuturesEngine(dialect.engine, fee=fee, net=net)
        self.crowd = Crowd(self.engine, seed)
        self._dialect = dialect
        self._venue = DIALECTS[dialect.title]
        self._seed = seed
        self._spread = spread
        self._is_open = False
        self.engine.listeners += [one for one in dialect.engine.listeners if isinstance(one, Feed)]
        for service in self._venue.services:
            dialect.mount(service(dialect, self.engine))
        self._list_usual(*_BITCOIN)

    def open(self) -> None:
        if not self._is_open:
            self._is_open = True
            for terms in _OTHERS:
                self._list_usual(*terms)

    def account(self, user: Account) -> FuturesAccount:
        self.open()
        return self.engine.fund(user)

    def client_options(self, url: str) -> Json:
        options = self._dialect.client_options(url)
        if addresses := options.get("addresses"):  # an operator's prefix holds for futures too
            addresses["futures"] = addresses["rest"]
        return {**self._venue.client_options, **options}

    def contract(self, symbol: str) -> Contract:
        """The contract with this symbol, or in this pair. Raises `ValueError` if there is none."""
        self.open()
        for contract in self.engine.contracts:
            if symbol.upper() in (contract.symbol, contract.symbol.partition(":")[0]):
                return contract
        raise unknown_symbol(symbol, self.engine.markets)

    def add_contract(
        self,
        symbol: str,
        tick: Decimal,
        size: Decimal,
        min_notional: Decimal,
        price: Decimal,
        house_size: Decimal,
    ) -> None:
        self.open()
        self._list(symbol, tick, size, min_notional, price, house_size)

    def trade(self) -> None:
        """One round of background trading, once anybody has used the futures."""
        if self._is_open:
            self.crowd.trade()

    def liquidate(
        self, user: Account, symbol: str, side: str | None, quantity: Decimal | None, listed: bool
    ) -> FuturesOrder:
        account, symbol = self.account(user), self.contract(symbol).symbol
        if side is not None and side.upper() not in SIDES:
            raise ValueError(f"the side of a position is LONG or SHORT, not {side!r}")
        sides = SIDES if side is None else (side.upper(),)
        held = [account.positions[symbol, s] for s in sides if (symbol, s) in account.positions]
        if not held:
            raise ValueError(f"the account has no {' or '.join(sides)} position in {symbol}")
        if len(held) > 1:
            raise ValueError(f"the account is both long and short in {symbol}: name the side")
        return self.engine.liquidate(account, held[0], quantity or held[0].quantity, listed=listed)

    def _list_usual(self, symbol: str, tick: str, size: str, *rest: str) -> None:
        size = self._venue.contract_sizes.get(symbol, size)
        self._list(symbol, *map(Decimal, (tick, size, *rest)))

    def _list(self, symbol: str, *terms: Decimal) -> None:
        pair, _, settle = symbol.partition(":")
        base, quote = pair.split("/")
        if settle != quote:
            raise ValueError(f"only linear contracts are simulated, such as {pair}:{quote}")
        names = self._venue.names(base, quote)
        if taken := self._dialect.contracts.get(names.on_sockets):
            raise ValueError(f"{self._dialect.title} already lists {taken.symbol} under that name")
        contract = Contract(
            symbol,
            *terms,
            names=names,
            number=len(self.engine.contracts) + 1,
            clock=self.engine.now,
            seed=self._seed,
            spread=self._spread,
        )
        self.engine.add_contract(contract)
        self._dialect.contracts[contract.name] = contract
