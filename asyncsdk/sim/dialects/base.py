"""What a venue has to describe for the server to speak for it."""

import hmac
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Generic, Literal, TypeVar

from ..books import Account
from ..engine import Engine, Listener, Terms
from ..limits import Pool
from ..market import Market
from ..refusals import Reason, Refused, unknown_symbol
from ..sockets import Hub
from ..tape import Candle
from ..wire import Json, Request, form, json_object

Security = Literal["public", "key", "signed"]
Weight = int | Callable[[Request], int]
Handler = TypeVar("Handler", bound=Callable[..., Any])


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    call: str  # the name that faults and the request log know it by
    security: Security
    weight: Weight
    pools: tuple[str, ...]
    handler: Callable[..., Any]


def route(
    target: str,
    call: str = "other",
    security: Security = "public",
    *,
    weight: Weight = 1,
    pools: tuple[str, ...] = (),
) -> Callable[[Handler], Handler]:
    """Serve `"METHOD /path"` with this method. A last segment like `{name}` is a parameter.

    A route whose call is `socket` is also given the new connection, to set it up or refuse it.
    """

    def mark(handler: Handler) -> Handler:
        method, path = target.split()
        marks = vars(handler).setdefault("serves", [])
        marks.append(Route(method, path, call, security, weight, pools, handler))
        return handler

    return mark


@dataclass(frozen=True)
class Quirks:
    rate_limits: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    quiet_candles: bool = True
    candles_from_start: bool = False


Q = TypeVar("Q", bound=Quirks)


class Service(Listener, Generic[Q]):
    """A group of a venue's routes, and the events that it pushes."""

    def __init__(self, dialect: "Dialect[Q]") -> None:
        self.dialect = dialect
        self.engine = dialect.engine
        self.hub = dialect.hub
        self.quirks = dialect.quirks

    def candles(
        self, market: Market, span: int, limit: int, start: int | None, end: int | None
    ) -> list[Candle]:
        """A page of candles, oldest first, chosen as the quirks say."""
        earliest, quiet = self.quirks.candles_from_start and bool(start), self.quirks.quiet_candles
        return market.tape.candles(span, limit, start, end, earliest=earliest, quiet=quiet)

    def routes(self) -> list[Route]:
        methods = (getattr(self, name) for name in dir(type(self)))
        return [
            replace(marked, handler=method)
            for method in methods
            for marked in getattr(method, "serves", ())
        ]


class Dialect(ABC, Generic[Q]):
    title: ClassVar[str]  # also the name of the SDK's client class
    terms: ClassVar[Terms]
    key_header: ClassVar[str]
    pool_header: ClassVar[str | None] = None
    limits: ClassVar[Mapping[str, Pool]]
    services: ClassVar[tuple[type[Service[Any]], ...]]
    quirks_type: type[Q]

    def __init__(self, engine: Engine, hub: Hub, quirks: Json, rate_limit_scale: float) -> None:
        known = [quirk.name for quirk in fields(self.quirks_type)]
        for name in quirks.keys() - known:
            raise TypeError(f"{self.title} has no quirk {name!r}; it has {', '.join(known)}")
        self.engine = engine
        self.hub = hub
        self.quirks = self.quirks_type(**quirks)
        self.pools = self._scaled_pools(rate_limit_scale)
        self.contracts: dict[str, Market] = {}  # the futures markets, by name
        self._markets: dict[str, Market] = {}
        self._routes: dict[str, dict[str, Route]] = {}
        for kind in self.offered():
            self.mount(kind(self))

    def mount(self, service: Service[Q]) -> None:
        """Serve a service's routes, in place of any earlier ones, and tell it of events."""
        service.engine.listeners.append(service)
        for served in service.routes():
            self._routes.setdefault(served.path.partition("{")[0], {})[served.method] = served

    @abstractmethod
    def authenticate(self, request: Request, route: Route) -> Account:
        """Whose request this is. Refuses a bad key, timestamp or signature."""

    @abstractmethod
    def costs(self, request: Request, route: Route) -> dict[str, int]:
        """The weight to charge to each pool."""

    @abstractmethod
    def failure(self, request: Request, refusal: Refused) -> tuple[int, Json | str]:
        """The HTTP status, and a JSON body or an HTML page."""

    def offered(self) -> tuple[type[Service[Any]], ...]:
        return self.services

    def success(self, request: Request, data: Any) -> Any:
        return data

    def client_options(self, url: str) -> Json:
        """What the SDK's client must be told to cope with the chosen quirks."""
        return {}

    def spell(self, symbol: str) -> str:
        """The form in which symbols are compared."""
        return symbol.replace("/", "").upper()

    def find_market(self, name: str) -> Market | None:
        return self._markets.get(name.upper())

    @property
    def listings(self) -> list[Market]:
        return [*self.engine.markets.values(), *self.contracts.values()]

    def listing(self, symbol: str) -> Market:
        """The market or contract with this symbol. Raises `ValueError` if there is none."""
        contracts = {contract.symbol: contract for contract in self.contracts.values()}
        if market := self.engine.markets.get(symbol.upper()) or contracts.get(symbol.upper()):
            return market
        raise unknown_symbol(symbol, [*self.engine.markets, *contracts])

    def find_listing(self, name: str) -> Market | None:
        """A spot market or a contract, for the routes and sockets that serve both."""
        return self.find_market(name) or self.contracts.get(name.upper())

    def add_market(self, market: Market) -> None:
        """List a market, unless the venue's name for it is taken."""
        listed = self._markets.setdefault(self.spell(market.symbol), market)
        if listed is not market:
            raise ValueError(f"{self.title} already lists {listed.symbol} under that name")
        self.engine.add_market(market)

    def resolve(self, request: Request) -> Route:
        """Find the request's route and read its parameters."""
        parent, _, last = request.path.rpartition("/")
        methods = self._routes.get(request.path) or self._routes.get(parent + "/")
        if methods is None:
            raise Refused(Reason.NO_ROUTE)
        if (found := methods.get(request.method)) is None:
            raise Refused(Reason.BAD_METHOD)
        request.params = self.read_body(request) | form(request.query)
        if variable := found.path.partition("{")[2].rstrip("}"):
            request.params[variable] = last
        return found

    def read_body(self, request: Request) -> Json:
        if not request.body:
            return {}
        if not request.is_json:
            return form(request.body.decode(errors="replace"))
        if (params := json_object(request.body)) is None:
            raise Refused(Reason.BAD_PARAMETER, "the body is not a JSON object")
        return params

    def account_for(self, api_key: str | None) -> Account:
        if not api_key:
            raise Refused(Reason.NO_KEY)
        account = self.engine.accounts.get(api_key)
        if account is None or account.revoked:
            raise Refused(Reason.BAD_KEY)
        return account

    def check_time(self, timestamp: str | None, window: int) -> None:
        if not timestamp:
            raise Refused(Reason.NO_TIMESTAMP)
        is_number = timestamp.isdecimal() and len(timestamp) < 20
        if not is_number or not -1000 < self.engine.now() - int(timestamp) <= window:
            raise Refused(Reason.BAD_TIMESTAMP)

    def _scaled_pools(self, scale: float) -> dict[str, Pool]:
        if scale <= 0:
            raise ValueError(f"rate_limit_scale must be positive, not {scale}")
        pools = dict(self.limits)
        for name, (limit, seconds) in self.quirks.rate_limits.items():
            if name not in pools:
                raise ValueError(f"{self.title} has no pool {name!r}; it has {', '.join(pools)}")
            pools[name] = replace(pools[name], limit=limit, seconds=seconds)
        return {
            name: replace(pool, limit=max(1, int(pool.limit * scale)))
            for name, pool in pools.items()
        }


def weigh(request: Request, route: Route) -> int:
    return route.weight(request) if callable(route.weight) else route.weight


def as_sent(text: str) -> bytes:
    """Undo aiohttp's decoding of a request line or header."""
    return text.encode(errors="surrogateescape")


def check_signature(
    account: Account, message: bytes, signature: str | None, digest: str = "sha256"
) -> None:
    if not signature:
        raise Refused(Reason.NO_SIGNATURE)
    expected = hmac.new(account.secret.encode(), message, digest).hexdigest()
    if not signature.isascii() or not hmac.compare_digest(expected, signature.lower()):
        raise Refused(Reason.BAD_SIGNATURE)


def without_signature(pairs: bytes) -> bytes:
    return b"&".join(pair for pair in pairs.split(b"&") if not pair.startswith(b"signature="))
