"""The calls that a futures venue answers, besides those of spot."""

from abc import abstractmethod

from msgspec import Struct

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.model import Balance, FuturesMarket, MarginMode, MarkPrice, Position


class Holdings(Struct, frozen=True):
    """What an account holds. `balances` is None where the venue does not list them."""

    positions: list[Position]
    balances: list[Balance] | None


class FuturesAdapter(Adapter):
    """Markets are `FuturesMarket` and orders `FuturesOrder`. Contracts stop at this edge.

    The frames of an `account_socket` are only cues.
    """

    has_balances = True

    @abstractmethod
    async def positions(self) -> list[Position]:
        """Every open position. A reply that cannot be read in full raises: it is never "flat"."""

    async def holdings(self) -> Holdings:
        """Positions and balances, in as few requests as the venue allows."""
        positions = await self.positions()
        return Holdings(positions, await self.balances() if self.has_balances else None)

    @abstractmethod
    async def mark_price(self, market: FuturesMarket) -> MarkPrice: ...

    async def set_leverage(
        self, market: FuturesMarket, leverage: int, margin_mode: MarginMode
    ) -> None:
        """Set both sides. An error says which steps took effect."""
        raise self._lacks("way to set leverage")
