"""The short form of the soak, under each venue's real rate limits."""

import asyncio
import contextlib

from asyncsdk.sim import VENUES
from benchmarks.soak import Bot, Plan, soak


async def test_a_short_soak_breaks_no_promise():
    """The venues run side by side, as each mostly waits."""
    plans = [Plan(venue, fills=80, faults=16, rate=50, limit_scale=1) for venue in VENUES]
    reports = await asyncio.gather(*map(soak, plans))
    outcomes = [(report.fills, report.faults, report.broken) for report in reports]
    assert dict(zip(VENUES, outcomes, strict=True)) == dict.fromkeys(VENUES, (80, 16, {}))


class Hasty(Bot):
    """It does not sit out the search for an order that the venue never got."""

    async def place(self, *terms):
        with contextlib.suppress(TimeoutError):
            return await asyncio.wait_for(super().place(*terms), 0.5)


async def test_without_recovery_the_soak_reports_lost_fills():
    report = await soak(Plan(fills=300, faults=16, rate=200, recovery=False, patience=0), Hasty)
    assert report.fills_lost > 0
    assert "fills_lost" in report.broken
