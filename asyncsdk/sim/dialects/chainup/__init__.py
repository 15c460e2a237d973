"""ChainUp: signed headers, errors with HTTP 200, and operators that each differ a little."""

from decimal import Decimal
from typing import Any, ClassVar

from ...books import Account
from ...engine import Terms
from ...limits import Pool
from ...market import Market
from ...refusals import Reason, Refused
from ...wire import Json, Request
from .. import fapi
from ..base import Dialect, Route, Service, weigh
from .public import Public
from .quirks import ChainUpQuirks
from .streams import MarketFeed, UserStream
from .trading import Trading
from .wallet import Wallet


class ChainUp(Dialect[ChainUpQuirks]):
    title = "ChainUp"
    terms = Terms(fee_rate=Decimal("0.002"))
    key_header = "X-CH-APIKEY"
    quirks_type = ChainUpQuirks
    services = (Public, Trading, Wallet, MarketFeed)
    limits: ClassVar = {
        "ip": Pool(12_000, 60),
        "account": Pool(60_000, 60, per_account=True),
        "place": Pool(100, 2, per_account=True),
        "cancel": Pool(100, 2, per_account=True),
        "batch": Pool(50, 2, per_account=True),
        "order": Pool(20, 2, per_account=True),
        "open_orders": Pool(20, 2, per_account=True),
        "balances": Pool(20, 2, per_account=True),
        "futures_cancel": Pool(20, 2, per_account=True),
    }

    def offered(self) -> tuple[type[Service[Any]], ...]:
        return (*self.services, UserStream) if self.quirks.user_socket else self.services

    def client_options(self, url: str) -> Json:
        return {"addresses": {"rest": url + self.quirks.prefix}} if self.quirks.prefix else {}

    def find_market(self, name: str) -> Market | None:
        return super().find_market(name.replace("/", ""))

    def resolve(self, request: Request) -> Route:
        prefix = self.quirks.prefix
        if prefix and request.path.startswith("/sapi/"):
            raise Refused(Reason.NO_ROUTE)
        request.path = request.path.removeprefix(prefix)  # the prefix is not signed
        if self.quirks.v1_only and request.path.startswith(("/sapi/v2/", "/sapi/v3/")):
            raise Refused(Reason.NO_ROUTE)
        return super().resolve(request)

    def authenticate(self, request: Request, route: Route) -> Account:
        return fapi.authenticate(self, request)

    def costs(self, request: Request, route: Route) -> dict[str, int]:
        pool = "ip" if route.security == "public" else "account"
        return {pool: weigh(request, route)} | dict.fromkeys(route.pools, 1)

    def success(self, request: Request, data: Any) -> Any:
        has_envelope = isinstance(data, dict) and "code" in data
        return fapi.wrap(data) if self.quirks.wrapped and not has_envelope else data

    def failure(self, request: Request, refusal: Refused) -> tuple[int, Json]:
        return fapi.failure(refusal)
