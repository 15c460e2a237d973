"""The short form of the futures soak. An unlisted close takes too long to prove, so it has none."""

import asyncio

from benchmarks.soak import soak
from benchmarks.soak_futures import Bot, Plan


async def test_a_short_futures_soak_breaks_no_promise():
    short = {"fills": 150, "faults": 8, "upsets": ("funding", "listed")}
    plans = [Plan(venue, **short) for venue in ("bitrue", "chainup", "ubitex")]
    for report in await asyncio.gather(*(soak(plan, Bot) for plan in plans)):
        assert (report.faults, report.broken) == (8, {})
        assert report.fills >= 150
        assert report.forced_closes > 0


async def test_without_recovery_it_reports_lost_fills_and_wrong_positions():
    report = await soak(Plan(fills=30, faults=0, recovery=False, patience=0), Bot)
    assert {"fills_lost", "positions_wrong"} <= report.broken.keys()


def test_it_says_what_it_knows_of_a_doubled_order():
    bot = Bot(Plan(), None, None)
    bot.refusals = {"b": "Rejected()", "c": "Rejected()"}
    orders = {str(n): (name, "OPEN", 0) for n, name in enumerate(["a", "a", "b", "d", None, None])}
    assert list(bot.describe_doubled(orders)) == [
        "a is 0 (OPEN, 0 filled) and 1 (OPEN, 0 filled); raised: None",
        "b is 2 (OPEN, 0 filled); raised: Rejected()",
    ]
