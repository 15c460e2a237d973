"""A queue of faults waiting for something to happen to."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(eq=False)
class _Cue(Generic[T]):
    fault: T
    left: int | None
    targets: Collection[str] | None


class Script(Generic[T]):
    def __init__(self) -> None:
        self._cues: list[_Cue[T]] = []

    def add(self, fault: T, count: int | None, targets: Collection[str] | None = None) -> None:
        """Queue `fault` for the next `count` of `targets`. `None` puts no bound on either."""
        if count is not None and count < 1:
            raise ValueError(f"count must be at least 1, or None for no end, not {count}")
        self._cues.append(_Cue(fault, count, targets))

    def take(self, target: str = "") -> T | None:
        """Use up one turn of the oldest fault that applies."""
        for cue in self._cues:
            if cue.targets is None or target in cue.targets:
                if cue.left == 1:
                    self._cues.remove(cue)
                elif cue.left is not None:
                    cue.left -= 1
                return cue.fault
        return None

    def clear(self) -> None:
        self._cues.clear()
