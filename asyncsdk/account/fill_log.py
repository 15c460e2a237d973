"""The fills that a ledger has taken, by key, for as long as one may come again. Pure.

An audit meets every one of them long after it has left the processor's cache. So a fill is one
row of one dict, and holds on to as few objects as it can.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Container
from decimal import Decimal

from msgspec import Struct

TWIN_MS = 1000  # a list's time for a fill is nearer than this to the frame's: some cut it


class Heard(Struct, gc=False):
    """What a fill from a frame is recognised by, should a list give it another id."""

    symbol: str
    order_id: str
    price: Decimal
    quantity: Decimal
    time: int


class FillLog:
    def __init__(self) -> None:
        self.taken: dict[str, Heard | None] = {}  # None once a list has shown the key
        self.forgotten = -1  # fills up to this time can no longer be told from repeats
        self._keys: deque[str] = deque()
        self._times: deque[int] = deque()

    def add(self, key: str, time: int, heard: Heard | None = None) -> None:
        if key not in self.taken:
            self._keys.append(key)
            self._times.append(time)
        self.taken[key] = heard

    def confirm(self, keys: list[str]) -> list[bool]:
        """Note that a list shows these keys. Returns whether each has been taken."""
        taken = self.taken
        are_taken = [key in taken for key in keys]
        for key, is_taken in zip(keys, are_taken, strict=True):
            if is_taken:
                taken[key] = None
        return are_taken

    def unlisted(self, symbol: str, order_ids: Container[str]) -> defaultdict[str, list[Heard]]:
        """These orders' fills that only a frame has shown. It looks at every fill."""
        found = defaultdict(list)
        for heard in filter(None, self.taken.values()):
            if heard.order_id in order_ids and heard.symbol == symbol:
                found[heard.order_id].append(heard)
        return found

    def forget(self, kept: int, before: int = sys.maxsize) -> None:
        """Drop the oldest, down to so many, up to the first that is not from before this time."""
        keys, times, taken, newest = self._keys, self._times, self.taken, self.forgotten
        for _ in range(len(keys) - kept):
            latest = times[0] if taken[keys[0]] is None else times[0] + TWIN_MS - 1  # its twin's
            if latest >= before:
                break
            del taken[keys.popleft()], times[0]
            if latest > newest:
                newest = latest
        self.forgotten = newest
