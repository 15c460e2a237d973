"""The simulator as its user sees it."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AsyncExitStack
from decimal import Decimal
from ssl import SSLContext
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, cast, overload

import asyncsdk

from .books import ZERO, Account
from .controls import Amount, Controls
from .crowd import PACE
from .dialects import DIALECTS, VENUES
from .faults import Faults
from .following import Follower
from .limits import Limiter
from .market import HOUSE_SPREAD, Market
from .server import LoggedRequest, Server

T = TypeVar("T")

if TYPE_CHECKING:
    from typing_extensions import TypeVar as Defaulted  # so that a bare `Simulator` is a type

    from asyncsdk import Bitrue, ChainUp, Client, Echobit, FuturesClient, UbitEx

    C = Defaulted("C", bound=Client, default=Client, covariant=True)
else:
    C = TypeVar("C", covariant=True)


class Simulator(Controls, Generic[C]):
    """One venue, served on loopback for as long as the `async with` block lasts.

    `seed` decides the keys and the prices, and `port` 0 takes any free one. `background` lets
    outsiders move prices and fill orders that rest near the market. `rate_limit_scale` multiplies
    every rate limit. `fee`, and the `spread` from the price to each of the house's best quotes,
    are fractions. Other keywords set the venue's quirks.
    """

    @overload
    def __init__(
        self: "Simulator[Bitrue]", venue: Literal["bitrue"] = ..., **options: Any
    ) -> None: ...
    @overload
    def __init__(self: "Simulator[ChainUp]", venue: Literal["chainup"], **options: Any) -> None: ...
    @overload
    def __init__(self: "Simulator[Echobit]", venue: Literal["echobit"], **options: Any) -> None: ...
    @overload
    def __init__(self: "Simulator[UbitEx]", venue: Literal["ubitex"], **options: Any) -> None: ...
    @overload
    def __init__(self: "Simulator[Client]", venue: str, **options: Any) -> None: ...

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
        super().__init__(
            DIALECTS[self.venue],
            quirks,
            seed=seed,
            rate_limit_scale=rate_limit_scale,
            fee=fee,
            spread=spread,
        )
        self._server = Server(self._dialect, Limiter(self._dialect.pools))
        self._port = port
        self._ssl = ssl
        self._background = background
        self._url: str | None = None
        self._client_limiter: object = None
        self._followers = AsyncExitStack()
        self._followed: set[str] = set()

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
        async with AsyncExitStack() as stack:
            stack.callback(self._hub.timers.cancel)
            stack.push_async_callback(self._server.stop)
            await self._followers.aclose()

    @property
    def url(self) -> str:
        """The origin that serves all of the venue's routes and sockets."""
        if self._url is None:
            raise RuntimeError("the simulator has no address until `async with` has started it")
        return self._url

    def client(self, account: Account | None = None, **options: Any) -> C:
        """The SDK's client for this venue and account, ready for `async with`."""
        options = self._dialect.client_options(self.url) | options
        return cast("C", self._client(self._dialect.title, account or self.account, options))

    def futures_client(self, account: Account | None = None, **options: Any) -> "FuturesClient":
        """The SDK's futures client for this venue and account, ready for `async with`."""
        options = self._futures.client_options(self.url) | options
        name, user = f"{self._dialect.title}Futures", self.futures_account(account).owner
        return cast("FuturesClient", self._client(name, user, options))

    async def follow(self, client: "Client | FuturesClient", symbols: Iterable[str]) -> None:
        """Paper trading: take these markets' rules, books and trades from `client`.

        It returns once each has its book, and follows them while both sides stay open. The client
        is only read, and needs no key. Raises the client's errors, and `ValueError` for a market
        that is followed already.
        """
        if self._url is None:
            raise RuntimeError("start the simulator with `async with` before it follows a market")
        named = [symbols] if isinstance(symbols, str) else symbols
        markets = {rules.symbol: rules for rules in [await client.market(each) for each in named]}
        if twice := self._followed & markets.keys():
            raise ValueError(f"{', '.join(sorted(twice))} is followed already")
        for symbol, rules in markets.items():
            follower = Follower(self._engine_of(symbol), client, rules)
            await self._followers.enter_async_context(follower.following(self._listed))
            self._followed.add(symbol)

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
        """How many WebSocket connections are open."""
        return len(self._hub.connections)

    @property
    def listen_keys(self) -> list[str]:
        """The listen keys that have not expired."""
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

    def _listed(self, symbol: str, price: Decimal, tick: Decimal, step: Decimal) -> Market:
        try:
            return self._market(symbol)
        except ValueError:
            self._list(symbol, price, tick, step, ZERO)
            return self._market(symbol)

    def _client(self, name: str, account: Account, options: dict[str, Any]) -> Any:
        self._client_limiter = self._client_limiter or asyncsdk.LocalLimiter()
        options = {"base_url": self.url, "rate_limiter": self._client_limiter} | options
        api_key = options.pop("api_key", account.api_key)
        secret = options.pop("secret", account.secret)
        return getattr(asyncsdk, name)(api_key, secret, **options)
