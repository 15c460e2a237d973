"""Snapshots of health, for metrics."""

from typing import Literal

from msgspec import Struct

StreamState = Literal["opening", "live", "disconnected", "recovering", "closed"]


class ClientStats(Struct, frozen=True, kw_only=True):
    requests: int
    failed_requests: int
    clock_offset_ms: int | None  # the venue's clock less ours; None until measured
    rate_budget: dict[str, int]  # weight left, by pool; empty if the limiter does not say
    streams: int


class StreamStats(Struct, frozen=True, kw_only=True):
    state: StreamState
    last_frame_age: float | None  # seconds since any frame, or since the last poll
    buffered: int
    dropped: int
    reconnects: int
    recovered_fills: int
    gaps: int
    last_error: str | None
