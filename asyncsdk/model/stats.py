"""Snapshots of health, for metrics."""

from typing import Literal

from msgspec import Struct

StreamState = Literal["opening", "live", "disconnected", "recovering", "closed"]


class ClientStats(Struct, frozen=True, kw_only=True):
    """A client's health. Counts and sums run from when it was made."""

    requests: int
    failed_requests: int
    clock_offset_ms: int | None  # the venue's clock less ours; None until measured
    rate_budget: dict[str, int]  # weight left, by pool; empty if the limiter does not say
    streams: int
    rate_limit_wait: float = 0.0  # seconds that the bot's calls have waited, summed
    background_wait: float = 0.0  # the same for the SDK's own reads, which are meant to wait


class StreamStats(Struct, frozen=True, kw_only=True):
    """A stream's health. Counts run from when it was opened."""

    state: StreamState
    last_frame_age: float | None  # seconds since any frame, or since the last poll
    buffered: int
    dropped: int
    reconnects: int
    recovered_fills: int
    gaps: int
    last_error: str | None
    stalled: tuple[str, ...] = ()  # markets whose channel is silent or refused on a live socket
    resubscriptions: int = 0
