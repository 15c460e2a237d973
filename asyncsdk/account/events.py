"""What a bot sees of a user stream, whether it is live or replayed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, Self, TypeVar

from asyncsdk.model import (
    Balance,
    FuturesEvent,
    FuturesOrder,
    Order,
    Position,
    PositionSide,
    StreamStats,
    UserEvent,
)

Event = TypeVar("Event")
AnOrder = TypeVar("AnOrder", bound=Order)


class AccountEvents(ABC, Generic[Event, AnOrder]):
    """Open it with `async with`, and read it with `async for`."""

    @property
    @abstractmethod
    def symbols(self) -> frozenset[str]:
        """The markets that the promises cover: those named, traded or seen."""

    @property
    @abstractmethod
    def balances(self) -> Mapping[str, Balance]:
        """A live view, by asset. It can be ahead of the events that have been read."""

    @property
    @abstractmethod
    def open_orders(self) -> Mapping[str, AnOrder]:
        """A live view, by order id. It can be ahead of the events that have been read."""

    @abstractmethod
    def stats(self) -> StreamStats:
        """The stream's state and counters, without I/O."""

    @abstractmethod
    async def catch_up(self) -> None:
        """Read the account now, and return once what the venue lists is in the buffer and views.

        Raises the venue's error if it cannot be read, and InvalidRequest if the stream is not open.
        """

    @abstractmethod
    async def close(self) -> None:
        """End the stream. Events that were already buffered can still be read."""

    @abstractmethod
    async def __aenter__(self) -> Self: ...

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __aiter__(self) -> Self:
        return self

    @abstractmethod
    async def __anext__(self) -> Event: ...


class UserStream(AccountEvents[UserEvent, Order]):
    """A spot account's orders, fills and balances, and the stream's notices."""


class FuturesUserStream(AccountEvents[FuturesEvent, FuturesOrder]):
    """A futures account's orders, fills, positions and balances, and the stream's notices."""

    @property
    @abstractmethod
    def positions(self) -> Mapping[tuple[str, PositionSide], Position]:
        """A live view of the open positions. It can be ahead of the events that have been read."""
