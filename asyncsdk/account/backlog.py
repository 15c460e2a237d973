"""Keeps the past out of the ledger, for a socket that may replay it on subscribing."""

from asyncsdk.account.ledger import Ledger
from asyncsdk.model import Fill, Order


class WithoutBacklog:
    def __init__(self, ledger: Ledger, start: int) -> None:
        self._ledger = ledger
        self._start = start
        self.balance = ledger.balance
        self.cue = ledger.cue

    def fill(self, fill: Fill) -> None:
        if fill.time >= self._start and fill.time > self._ledger.forgotten:
            self._ledger.fill(fill)

    def order(self, order: Order) -> None:
        is_known = self._ledger.entry(order.symbol, order.id) is not None
        is_old = order.time is not None and order.time < self._start
        if is_known or not (is_old and order.status.is_final):
            self._ledger.order(order)
