"""Whether a position agrees with its fills, over a minute of trading by the default timers."""

import random
from decimal import Decimal

import pytest

from asyncsdk import Timing
from asyncsdk.account.recovery.flows import Moment
from asyncsdk.account.recovery.position_trail import Trail

TICK = 0.25
CLOSE_AT = 10


def moment(at):
    return Moment(at, at + 0.01, int(at * 1000), int(at * 1000) + 10)


def play(seed, *, position_lag=0, list_lag=0, hidden=0, glitch=0):
    """Four fills a second, timed to the second. Gives each Gap's start, and when it was said."""
    dice, trail = random.Random(seed), Trail(Decimal(0), 10, moment(0), Timing())
    fills = [(n * TICK, Decimal(dice.choice([-3, -1, 1, 3]))) for n in range(5, 240)]
    unlisted, gaps = list(fills), []
    trail.begin()
    for now in (n * TICK for n in range(1, 360)):
        while unlisted and unlisted[0][0] <= now - list_lag:
            at, amount = unlisted.pop(0)
            trail.count(int(at) * 1000, now, amount)
        shown = now - dice.uniform(0, position_lag)
        net = sum(amount for at, amount in [*fills, (CLOSE_AT, hidden)] if at <= shown)
        trail.see(Decimal(net + (glitch if now == CLOSE_AT else 0)), [], moment(now))
        if trail.conclude(lambda _: True):
            gaps.append((trail.right_at / 1000, now))
            trail.start_afresh()
    return gaps


LAGS = [{}, {"position_lag": 14}, {"list_lag": 14}, {"position_lag": 5, "list_lag": 3}]


@pytest.mark.parametrize("lags", LAGS)
def test_no_lag_within_the_patience_gives_a_gap(lags):
    assert [play(seed, **lags) for seed in range(2)] == [[], []]


def test_one_odd_reply_gives_no_gap():
    assert play(1, glitch=500, list_lag=3) == []


@pytest.mark.parametrize("lags", [{}, {"list_lag": 3}, {"position_lag": 2}])
def test_a_move_without_a_fill_is_one_gap_in_time_though_trading_goes_on(lags):
    ((start, said_at),) = play(1, hidden=-100, **lags)
    assert start <= CLOSE_AT < said_at <= CLOSE_AT + 20


def test_a_move_that_the_trading_hides_is_a_gap_by_the_time_that_it_stops():
    ((start, said_at),) = play(1, hidden=-1)
    assert start <= CLOSE_AT
    assert said_at <= 60 + 20


def judged(trail, *sizes):
    """Whether these sizes, each seen for ten seconds, give a Gap."""
    verdicts = []
    for now in range(1, 10 * len(sizes)):
        trail.see(Decimal(sizes[now // 10]), [], moment(100.5 + now))
        verdicts.append(trail.conclude(lambda _: True))
    return any(verdicts)


def opened_with(net, *fills):
    trail = Trail(Decimal(net), 100_510, moment(100.5), Timing())
    trail.begin()
    for time, amount in fills:
        trail.count(time, 101, Decimal(amount))
    return trail


def test_a_fill_in_the_second_of_the_opening_hides_no_later_close():
    assert judged(opened_with(0, (100_000, 10), (101_000, 1)), 10, 6, 6, 6)


def test_a_fill_from_before_the_opening_is_not_taken_for_the_next_of_its_size():
    assert not judged(opened_with(10, (95_000, 10), (101_000, 10)), 20, 20, 20)
