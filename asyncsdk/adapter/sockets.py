"""A venue's socket for account events."""

from abc import abstractmethod
from decimal import Decimal
from typing import Any, Protocol

from asyncsdk.adapter.catalog import Symbols
from asyncsdk.model import Fill, Order
from asyncsdk.ws.protocol import SocketProtocol


class AccountSink(Protocol):
    """Takes what a frame says. Repeats and any order of arrival are fine."""

    def fill(self, fill: Fill) -> object:
        """One trade, with the id that the list of fills gives it if possible."""

    def order(self, order: Order) -> object:
        """An order as it stands. What the frame does not say is None."""

    def balance(
        self, asset: str, free: Decimal | None, locked: Decimal | None, time: int | None
    ) -> None:
        """None is a half that did not change, or a frame that bears no time."""

    def cue(self, symbol: str | None = None, *, can_wait: bool = False) -> None:
        """Something happened that only REST can tell in full.

        It `can_wait` if a fill would bring another cue.
        """


class AccountSocket(SocketProtocol):
    channels: tuple[str, ...]  # all that a user stream needs
    complete = True  # False if it omits events, so that the account is polled as well
    replays = False  # True if subscribing may bring events from before the stream opened
    keeps_every_field = False  # set once a wire stream needs more of a frame than `apply` does

    @abstractmethod
    def apply(self, message: Any, symbols: Symbols, sink: AccountSink) -> None:
        """Hand a message's contents to the sink: a fill before the order that reports it."""
