"""Every interval that the SDK keeps, in one place."""

import math

from msgspec import Struct, structs

from asyncsdk.errors import InvalidRequest


class Timing(Struct, frozen=True, kw_only=True):
    """Intervals in seconds. The defaults suit live trading; tests shorten them."""

    heartbeat: float = 10  # between pings; three unanswered ones end a socket
    stable: float = 2  # a socket that lasted this long resets the backoff
    max_backoff: float = 15  # between attempts to reconnect
    rotation: float = 23 * 3600  # a socket's age when its replacement is opened
    key_renewal: float = 60
    audit: float = 30  # between checks of a healthy stream against REST
    poll: float = 1  # between polls while orders are open; five times that while none is
    settle: float = 0.25  # how long a late frame is awaited before REST is asked
    overlap: float = 10  # how far a read of history reaches back into the previous one
    patience: float = 15  # how long a list may fail or lag before what it lacks is missing
    search: float = 5  # how long past the receive window a lost order is looked for
    keep_warm: float = 30  # the longest that the connection for orders stays idle

    def __post_init__(self) -> None:
        for name, seconds in structs.asdict(self).items():
            require_seconds(seconds, f"Timing.{name}")

    @property
    def lag(self) -> float:
        """How far a venue's lists usually trail its engine: eight times `settle`."""
        return min(self.settle * 8, self.patience)


def require_seconds(seconds: float, name: str) -> None:
    if not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
        raise InvalidRequest(f"{name} must be a positive number of seconds, not {seconds!r}")
