"""The invented week, the candles that trades add to it, and how each venue pages them."""

from decimal import Decimal
from itertools import pairwise

import pytest

from asyncsdk.sim.market import Market
from asyncsdk.sim.tape import DAY, HOUR, MINUTE, MONTH, WEEK, Trade

NOW = 1_769_990_430_000  # half a minute into Monday, 2 February 2026


def tape(clock=lambda: NOW):
    return Market("BTC/USDT", "0.01", "0.0001", "5", "60000", "1", clock=clock).tape


def test_minutes_go_back_a_week_without_a_hole():
    minutes = tape().candles(MINUTE, 20_000)
    assert minutes[0].time <= NOW - WEEK
    assert all(later.time - earlier.time == MINUTE for earlier, later in pairwise(minutes))
    assert all(c.low <= min(c.open, c.close) <= max(c.open, c.close) <= c.high for c in minutes)
    assert (minutes[-1].time, minutes[-1].close) == (NOW - 30_000, 60000)


@pytest.mark.parametrize("span", [DAY, WEEK, MONTH])
def test_longer_candles_add_up_to_the_same(span):
    record = tape()
    record.record(Trade(1, Decimal(70000), Decimal(2), "BUY", NOW))

    def totals(candles):
        volumes = sum(c.volume for c in candles), sum(c.quote_volume for c in candles)
        return candles[0].open, min(c.low for c in candles), candles[-1].high, volumes

    assert totals(record.candles(span, 100)) == totals(record.candles(HOUR, 1000))


def test_the_listed_trades_are_those_of_the_candles():
    record = tape()
    candle = record.candles(MINUTE, 2)[0]
    trades = [t for t in record.trades if candle.time <= t.time < candle.time + MINUTE]
    assert (candle.open, candle.close) == (trades[0].price, trades[-1].price)
    assert candle.volume == sum(trade.quantity for trade in trades)


def test_a_period_without_trades_is_flat_or_left_out():
    now = NOW
    record = tape(lambda: now)
    record.record(Trade(1, Decimal(70000), Decimal(2), "BUY", NOW))
    now += MINUTE
    assert [(c.open, c.volume) for c in record.candles(MINUTE, 2)] == [(70000, 2), (70000, 0)]
    assert record.candles(MINUTE, 1, quiet=False)[0].volume == 2


@pytest.mark.parametrize(("unit", "scale"), [("ms", 1), ("s", 1000)])
@pytest.mark.parametrize("forward", [False, True])
async def test_bitrue_reads_its_index_as_the_quirks_say(start, unit, scale, forward):
    _, raw = await start(candle_index_unit=unit, candles_from_start=forward)
    time = (raw.now() - DAY) // HOUR * HOUR
    query = {"symbol": "BTCUSDT", "scale": "1H", "limit": 2, "fromIdx": time // scale}
    rows = (await raw.get("/api/v1/market/kline", **query))["data"]
    assert {row["is"] for row in rows} == {time, time + (HOUR if forward else -HOUR)}


@pytest.mark.parametrize("forward", [False, True])
async def test_a_window_wider_than_the_page_gives_one_end_of_it(start, forward):
    _, raw = await start("ubitex", candles_from_start=forward)
    first = (raw.now() - DAY) // HOUR * HOUR
    window = {"startTime": first, "endTime": first + 5 * HOUR, "limit": 1}
    page = await raw.get("/v1/spot/public/kline", symbol="btc_usdt", interval="1h", **window)
    assert [row["t"] for row in page["data"]] == [window["startTime" if forward else "endTime"]]
