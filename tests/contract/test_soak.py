"""The short form of the soak, under each venue's real rate limits."""

import pytest

from asyncsdk.sim import VENUES
from benchmarks.soak import Plan, soak


@pytest.mark.parametrize("venue", VENUES)
async def test_a_short_soak_breaks_no_promise(venue):
    report = await soak(Plan(venue, fills=80, faults=16, rate=50, limit_scale=1))
    assert (report.fills, report.faults) == (80, 16)
    assert report.broken == {}


async def test_without_recovery_the_soak_reports_lost_fills():
    report = await soak(Plan(fills=300, faults=16, rate=200, recovery=False, patience=0))
    assert report.fills_lost > 0
    assert "fills_lost" in report.broken
