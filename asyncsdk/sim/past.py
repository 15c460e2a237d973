"""Remembering how things stood, so that a read can lag behind the engine."""

from collections import deque
from collections.abc import Mapping
from time import monotonic
from typing import TypeVar

MAX_LAG = 300  # seconds

K = TypeVar("K")
V = TypeVar("V")


class Remembering(dict[K, V]):
    """A dict of immutable values that can say what it held up to `MAX_LAG` seconds ago.

    What it is created with has always been there. Change it by `[]`, `del` or `change`.
    """

    def __init__(self, opening: Mapping[K, V] | None = None) -> None:
        super().__init__(opening or {})
        self._replaced: deque[tuple[float, K, V | None]] = deque()

    def __setitem__(self, key: K, value: V) -> None:
        self.change({key: value})

    def __delitem__(self, key: K) -> None:
        self._replaced.append((monotonic(), key, self.pop(key)))

    def change(self, values: Mapping[K, V]) -> None:
        """Set several values at one moment."""
        now = monotonic()
        while self._replaced and self._replaced[0][0] < now - MAX_LAG:
            self._replaced.popleft()
        for key in values:
            self._replaced.append((now, key, self.get(key)))
        self.update(values)

    def as_of(self, moment: float | None) -> dict[K, V]:
        """What it held at a reading of `time.monotonic`. `None` is now."""
        held: dict[K, V | None] = dict(self)
        for when, key, earlier in reversed(self._replaced):
            if moment is None or when <= moment:
                break
            held[key] = earlier
        return {key: value for key, value in held.items() if value is not None}
