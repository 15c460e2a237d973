"""The calls that stage what happens on a simulated venue. Each takes effect before it returns."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any

from .books import Account, Fill, Order
from .crowd import Crowd
from .dialects.base import Dialect
from .engine import Engine
from .futures import Futures, FuturesAccount, FuturesOrder
from .market import OPENING_MARKETS, Market
from .refusals import Reason, Refused, unknown_symbol
from .sockets import Hub
from .tape import Trade

Amount = Decimal | str | int

_SYMBOL = re.compile(r"[A-Z0-9]+/[A-Z0-9]+(:[A-Z0-9]+)?")
_HOUSE_VALUE = 50_000  # of each house quote in an added market, in its quote asset


class Controls:
    """The exchange without its server. A call that breaks a rule raises `ValueError`."""

    def __init__(
        self,
        dialect: type[Dialect[Any]],
        quirks: dict[str, Any],
        *,
        seed: int,
        rate_limit_scale: float,
        fee: Amount | None,
        spread: Amount,
    ) -> None:
        rate = None if fee is None else _fraction("fee", fee)
        spread = _fraction("spread", spread)
        terms = dialect.terms if rate is None else replace(dialect.terms, fee_rate=rate)
        self._engine = Engine(terms, seed)
        self._new_market = partial(Market, clock=self._engine.now, seed=seed, spread=spread)
        self._crowd = Crowd(self._engine, seed)
        self._hub = Hub()
        self._dialect = dialect(self._engine, self._hub, quirks, rate_limit_scale)
        for opening in OPENING_MARKETS:
            self._dialect.add_market(self._new_market(*opening))
        self._futures = Futures(self._dialect, seed=seed, fee=rate, spread=spread)
        self.account = self.add_account()

    def add_account(self) -> Account:
        """Open another account, with its own keys and the opening funds."""
        return self._engine.add_account()

    def add_market(
        self,
        symbol: str,
        *,
        price: Amount,
        tick: Amount,
        step: Amount,
        min_notional: Amount | None = None,
    ) -> None:
        """List a market such as `SOL/USDT`, with house quotes around `price` and a week's past.

        Accounts hold none of a new asset: fund them with `set_balance` or `deposit`. By default
        any order is large enough. `SOL/USDT:USDT` is a contract, whose size is `step`.
        Raises `ValueError` if the market is listed already.
        """
        symbol = symbol.upper()
        if not _SYMBOL.fullmatch(symbol) or len(set(symbol.partition(":")[0].split("/"))) == 1:
            raise ValueError(f"a symbol names two assets, as in BTC/USDT, not {symbol!r}")
        price, tick, step = _amount(price), _amount(tick), _amount(step)
        if price < tick:
            raise ValueError(f"the price {price:f} is less than the tick {tick:f}")
        least = tick * step if min_notional is None else _amount(min_notional)
        self._list(symbol, price, tick, step, least)

    def futures_account(self, account: Account | None = None) -> FuturesAccount:
        """The true positions, orders, fills and balances of the account's futures."""
        return self._futures.account(account or self.account)

    def place(
        self,
        symbol: str,
        side: str,
        quantity: Amount,
        price: Amount | None = None,
        *,
        client_order_id: str | None = None,
        account: Account | None = None,
        reduce_only: bool = False,
    ) -> Order:
        """Place an order as if from the venue's website. Without a price it is a market order.

        In a contract, `quantity` is still the base asset, and `reduce_only` closes a position.
        """
        market = self._market(symbol)
        place: Callable[..., Order] = self._engine.place
        if _is_contract(symbol):
            place = partial(self._futures.engine.place, reduce_only=reduce_only)
        elif reduce_only:
            raise ValueError(
                f"reduce_only needs a contract, such as {market.symbol}:{market.quote}"
            )
        return place(
            account or self.account,
            market,
            _side(side),
            quantity=_amount(quantity),
            price=None if price is None else _amount(price),
            client_order_id=client_order_id,
        )

    def fill(self, order_id: str, quantity: Amount | None = None) -> Fill:
        """Have an outsider fill a resting order at its price; by default, all that is left."""
        order = self._order(order_id)
        quantity = order.remaining if quantity is None else _amount(quantity)
        return self._engine_of(order.symbol).fill(order, quantity)

    def cancel(self, order_id: str) -> Order:
        """Cancel an open order as if from the venue's website, and return it."""
        order = self._order(order_id)
        self._engine_of(order.symbol).cancel(order)
        return order

    def deposit(self, asset: str, amount: Amount, *, account: Account | None = None) -> None:
        """Credit an account, with a row in its list of deposits."""
        self._engine.move(account or self.account, "deposit", asset.upper(), _amount(amount))

    def set_balance(
        self, asset: str, amount: Amount, *, account: Account | None = None, futures: bool = False
    ) -> None:
        """Make this the free balance, which may be 0. What orders have locked stays locked.

        The user socket reports the change; no list of deposits or withdrawals explains it.
        `futures` sets it in the futures wallet.
        """
        asset, amount = asset.upper(), _amount(amount, zero=True)
        if futures:
            self._futures.engine.set_free(self.futures_account(account), asset, amount)
        else:
            self._engine.set_free(account or self.account, asset, amount)

    def trade(
        self,
        symbol: str,
        side: str = "BUY",
        quantity: Amount | None = None,
        price: Amount | None = None,
    ) -> Trade:
        """Publish a trade between outsiders, `side` being the taker's. No order is touched."""
        market = self._market(symbol)
        return self._engine_of(symbol).print_trade(
            market,
            _side(side),
            market.on_tick(market.price) if price is None else _amount(price),
            market.step * 100 if quantity is None else _amount(quantity),
        )

    def set_price(self, symbol: str, price: Amount) -> None:
        """Move the market: the house quotes around `price`, and the last trade is at it.

        Resting bids at or above it and asks at or below it fill whole, at their own prices.
        Raises `ValueError` if the price is not on the market's tick.
        """
        market, price = self._market(symbol), _amount(price)
        if market.quotes is not None:
            raise ValueError(f"{market.symbol} takes its price from the market that it follows")
        if market.on_tick(price) != price:
            raise Refused(Reason.PRICE_TICK, f"{market.tick:f}")
        if _is_contract(symbol):
            self._futures.contract(symbol).pinned_mark = None
            self._futures.crowd.move_to(market, price)
        else:
            self._crowd.move_to(market, price)

    def set_mark(self, symbol: str, price: Amount) -> None:
        """Move a contract's mark, and hold it there until `set_price`. It liquidates nothing."""
        self._futures.contract(symbol).pinned_mark = _amount(price)

    def pay_funding(self, symbol: str, rate: Amount) -> None:
        """Longs pay shorts `rate` times their value at the mark; the reverse if it is negative."""
        text = str(rate)
        size = _fraction("the size of a funding rate", text.removeprefix("-"))
        contract = self._futures.contract(symbol)
        self._futures.engine.pay_funding(contract, -size if text.startswith("-") else size)

    def liquidate(
        self,
        symbol: str,
        side: str | None = None,
        *,
        quantity: Amount | None = None,
        listed: bool = True,
        account: Account | None = None,
    ) -> FuturesOrder:
        """Force-close a position, or `quantity` of it, at the mark. Returns the venue's order.

        `side` is LONG or SHORT, and is needed if both are open. With `listed=False` no list of
        fills shows it. Raises `ValueError` if there is not that much to close.
        """
        quantity = None if quantity is None else _amount(quantity)
        return self._futures.liquidate(account or self.account, symbol, side, quantity, listed)

    def set_rules(
        self, symbol: str, *, tick: Amount | None = None, step: Amount | None = None
    ) -> None:
        """Change a market's filters. Orders that already rest are left alone."""
        market = self._market(symbol)
        market.tick = market.tick if tick is None else _amount(tick)
        market.step = market.step if step is None else _amount(step)
        self._engine_of(symbol).touch(market)

    def _list(
        self, symbol: str, price: Decimal, tick: Decimal, step: Decimal, least: Decimal
    ) -> None:
        house_size = max(_HOUSE_VALUE / price // step, Decimal(1000)) * step
        if _is_contract(symbol):
            self._futures.add_contract(symbol, tick, step, least, price, house_size)
        else:
            self._dialect.add_market(self._new_market(symbol, tick, step, least, price, house_size))

    def _engine_of(self, symbol: str) -> Engine:
        return self._futures.engine if _is_contract(symbol) else self._engine

    def _market(self, symbol: str) -> Market:
        if _is_contract(symbol):
            return self._futures.contract(symbol)
        markets = self._engine.markets
        if market := markets.get(symbol.upper()):
            return market
        raise unknown_symbol(symbol, markets)

    def _order(self, order_id: str) -> Order:
        for account in self._engine.accounts.values():
            if order := account.orders.get(str(order_id)):
                return order
        raise Refused(Reason.NO_ORDER, repr(order_id))


def _is_contract(symbol: str) -> bool:
    return ":" in symbol


def _side(side: str) -> str:
    if side.upper() not in ("BUY", "SELL"):
        raise ValueError(f"a side is BUY or SELL, not {side!r}")
    return side.upper()


def _fraction(name: str, value: Amount) -> Decimal:
    with suppress(ValueError):
        if (fraction := _amount(value, zero=True)) < 1:
            return fraction
    raise ValueError(f"{name} is a fraction, from 0 to under 1 (0.001 is 0.1%), not {value!r}")


def _amount(value: Amount, *, zero: bool = False) -> Decimal:
    try:
        amount = Decimal(str(value))
        if amount.is_finite() and (amount > 0 or (zero and amount == 0)):
            return amount
    except InvalidOperation:
        pass
    raise ValueError(f"an amount must be {'0 or ' if zero else ''}a positive number, not {value!r}")
