"""A venue's socket for account events."""

from abc import abstractmethod
from decimal import Decimal
from typing import Any, Protocol

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.model import Fill, Order
from asyncsdk.ws.protocol import SocketProtocol


class AccountSink(Protocol):
    """Takes what a frame says. Repeats and any order of arrival are fine."""

    def fill(self, fill: Fill) -> object: ...

    def order(self, order: Order) -> object: ...

    def balance(
        self, asset: str, free: Decimal | None, locked: Decimal | None, time: int | None
    ) -> None:
        """None is a half that did not change, or a frame that bears no time."""

    def cue(self, symbol: str | None = None) -> None:
        """Something happened that only REST can tell in full."""


class AccountSocket(SocketProtocol):
    channels: tuple[str, ...]  # all that a user stream needs
    complete = True  # False if it omits events, so that the account is polled as well
    replays = False  # True if subscribing may bring events from before the stream opened

    @abstractmethod
    def apply(self, message: Any, symbols: Symbols, sink: AccountSink) -> None:
        """Hand a message's contents to the sink: a fill before the order that reports it."""
