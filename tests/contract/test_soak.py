"""The short form of the soak, under each venue's real rate limits."""

import asyncio

from asyncsdk.sim import VENUES
from benchmarks.soak import Plan, soak


async def test_a_short_soak_breaks_no_promise():
    """The venues run side by side, as each mostly waits."""
    plans = [Plan(venue, fills=80, faults=16, rate=50, limit_scale=1) for venue in VENUES]
    reports = await asyncio.gather(*map(soak, plans))
    outcomes = [(report.fills, report.faults, report.broken) for report in reports]
    assert dict(zip(VENUES, outcomes, strict=True)) == dict.fromkeys(VENUES, (80, 16, {}))


async def test_without_recovery_the_soak_reports_lost_fills():
    report = await soak(Plan(fills=300, faults=16, rate=200, recovery=False, patience=0))
    assert report.fills_lost > 0
    assert "fills_lost" in report.broken
