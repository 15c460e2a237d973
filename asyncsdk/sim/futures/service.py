"""What the futures routes of every venue have in common."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, cast

from ..dialects.base import Dialect, Q, Route, Service
from ..wire import Request
from .books import FuturesAccount, FuturesOrder
from .contract import Contract
from .engine import FuturesEngine, PositionListener


class FuturesRequest(Request):
    """A request whose account, markets and orders are those of futures."""

    @cached_property
    def account(self) -> FuturesAccount:
        account = cast(FuturesAccount, super().account)
        if self.moment is not None:  # it is a copy, which spot's replica has not finished
            held, settings = (
                then.as_of(self.moment) for then in (account.positions, account.settings)
            )
            vars(account).update(positions=held, settings=settings)
        return account

    def market(self, name: str = "symbol") -> Contract:
        return cast(Contract, super().market(name))

    def order(self, client_id_name: str, symbol: str | None = None) -> FuturesOrder:
        return cast(FuturesOrder, super().order(client_id_name, symbol))

    def whole(self, name: str) -> int:
        """An integer that must be there."""
        self.text(name)
        return self.integer(name) or 0


class FuturesService(Service[Q], PositionListener):
    """A group of futures routes. Signing, envelopes and error codes stay the dialect's."""

    engine: FuturesEngine

    def __init__(self, dialect: Dialect[Q], engine: FuturesEngine) -> None:
        super().__init__(dialect)
        self.engine = engine

    def routes(self) -> list[Route]:
        return [replace(r, handler=partial(self._serve, r.handler)) for r in super().routes()]

    def lots(self, symbol: str, quantity: Decimal | None) -> Decimal:
        """A quantity of the base asset, in contracts."""
        return self.engine.contract(symbol).lots(quantity or Decimal(0))

    def name(self, symbol: str) -> str:
        return self.engine.contract(symbol).id

    def _serve(self, handler: Callable[..., Any], request: Request, *connection: object) -> Any:
        futures = FuturesRequest(**vars(request))
        futures.find_market = self.engine.find
        futures.caller = request.caller and self.engine.account(request.caller)
        return handler(futures, *connection)
