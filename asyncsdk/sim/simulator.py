"""The simulator as its user sees it."""

import asyncio
import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from functools import partial
from ssl import SSLContext
from typing import TYPE_CHECKING, Any, Self, TypeVar

from .books import Account, Fill, Order
from .crowd import PACE, Crowd
from .dialects import DIALECTS, VENUES
from .engine import Engine
from .faults import Faults
from .futures import Futures, FuturesAccount, FuturesOrder
from .limits import Limiter
from .market import HOUSE_SPREAD, OPENING_MARKETS, Market
from .refusals import Reason, Refused, unknown_symbol
from .server import LoggedRequest, Server
from .sockets import Hub
from .tape import Trade

if TYPE_CHECKING:
    from ..client.futures import FuturesClient

Amount = Decimal | str | int
T = TypeVar("T")

_SYMBOL = re.compile(r"[A-Z0-9]+/[A-Z0-9]+(:[A-Z0-9]+)?")
_HOUSE_VALUE = 50_000  # of each house quote in an added market, in its quote asset


class Simulator:
    """One venue, served on loopback for as long as the `async with` block lasts.

    `background` lets seeded outsiders move prices and fill orders that rest near the market.
    `rate_limit_scale` multiplies every rate limit. Other keywords set the venue's quirks.
    """

    def __init__(
        self,
        venue: str = "bitrue",
        *,
        seed: int = 0,
        port: int = 0,
        background: bool = False,
        rate_limit_scale: float = 1,
        ssl: SSLContext | None = None,
        fee: Amount | None = None,
        spread: Amount = HOUSE_SPREAD,
        **quirks: Any,
    ) -> None:
        self.venue = venue.lower()
        if self.venue not in DIALECTS:
            raise ValueError(f"unknown venue {venue!r}; choose from {', '.join(VENUES)}")
        dialect = DIALECTS[self.venue]
        terms = dialect.terms
        if fee is not None:
            terms = replace(terms, fee_rate=_fraction("fee", fee))
        self._engine = Engine(terms, seed)
        spread = _fraction("spread", spread)
        self._new_market = partial(Market, clock=self._engine.now, seed=seed, spread=spread)
        self._crowd = Crowd(self._engine, seed)
        self._hub = Hub()
        self._dialect = dialect(self._engine, self._hub, quirks, rate_limit_scale)
        for opening in OPENING_MARKETS:
            self._dialect.add_market(self._new_market(*opening))
        chosen_fee = None if fee is None else terms.fee_rate
        self._futures = Futures(self._dialect, seed=seed, fee=chosen_fee, spread=spread)
        self._server = Server(self._dialect, Limiter(self._dialect.pools))
        self._port = port
        self._ssl = ssl
        self._background = background
        self._url: str | None = None
        self._client_limiter: object = None

        self.account = self.add_account()
        self.api_key = self.account.api_key
        self.secret = self.account.secret
        self.faults = Faults(self._engine, self._hub, self._server, self.account)

    async def __aenter__(self) -> Self:
        self._port = await self._server.start(self._port, self._ssl)
        self._url = f"{'https://localhost' if self._ssl else 'http://127.0.0.1'}:{self._port}"
        if self._background:
            self._hub.timers.every(PACE, self._crowd.trade)
            self._hub.timers.every(PACE, self._futures.trade)
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        try:
            await self._server.stop()
        finally:
            self._hub.timers.cancel()

    @property
    def url(self) -> str:
        """The origin that serves all of the venue's routes and sockets."""
        if self._url is None:
            raise RuntimeError("the simulator has no address until `async with` has started it")
        return self._url

    def add_account(self) -> Account:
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
        house_size = max(_HOUSE_VALUE / price // step, Decimal(1000)) * step
        if _is_contract(symbol):
            self._futures.add_contract(symbol, tick, step, least, price, house_size)
        else:
            self._dialect.add_market(self._new_market(symbol, tick, step, least, price, house_size))

    def client(self, account: Account | None = None, **options: Any) -> Any:
        """The SDK's client for this venue and account, ready for `async with`."""
        options = self._dialect.client_options(self.url) | options
        return self._client(self._dialect.title, account or self.account, options)

    def futures_client(self, account: Account | None = None, **options: Any) -> "FuturesClient":
        """The SDK's futures client for this venue and account, ready for `async with`."""
        options = self._futures.client_options(self.url) | options
        name, user = f"{self._dialect.title}Futures", self.futures_account(account).owner
        client: FuturesClient = self._client(name, user, options)
        return client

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
        order = self._order(order_id)
        self._engine_of(order.symbol).cancel(order)
        return order

    def deposit(self, asset: str, amount: Amount, *, account: Account | None = None) -> None:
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

    @property
    def requests(self) -> deque[LoggedRequest]:
        """The latest 10,000 requests and handshakes, in the order they arrived."""
        return self._server.log

    @property
    def rate_limited(self) -> int:
        """How many requests have been answered with a rate limit or a ban."""
        return self._server.rate_limited

    @property
    def sockets(self) -> int:
        return len(self._hub.connections)

    @property
    def listen_keys(self) -> list[str]:
        return list(self._hub.keys.live())

    async def until(self, predicate: Callable[[], T], timeout: float = 5) -> T:
        """Wait until `predicate()` is true and return its value, or raise `TimeoutError`."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + timeout
        while not (value := predicate()):
            if loop.time() >= deadline:
                raise TimeoutError(f"the condition was still false after {timeout} s")
            await asyncio.sleep(0.002)
        return value

    def _client(self, name: str, account: Account, options: dict[str, Any]) -> Any:
        import asyncsdk

        self._client_limiter = self._client_limiter or asyncsdk.LocalLimiter()
        options = {"base_url": self.url, "rate_limiter": self._client_limiter} | options
        api_key = options.pop("api_key", account.api_key)
        secret = options.pop("secret", account.secret)
        return getattr(asyncsdk, name)(api_key, secret, **options)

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
