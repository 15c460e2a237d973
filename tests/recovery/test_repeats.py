"""Fills never add up to more than their order, whichever ids and names the venue uses."""

from decimal import Decimal

from asyncsdk import Fill, FuturesOrder, Gap, OrderStatus, OrderType, Side
from asyncsdk.account.ledger import Ledger, advance
from tests.recovery.support import buffered, fill_row
from tests.support import next_of, only, read_until
from tests.venues.bitrue import stage

FILLS = "/api/v2/myTrades"


def resting(mock, filled):
    row = stage.order_row(1, "PARTIALLY_FILLED", price="100", origQty="3", executedQty=filled)
    mock.on("GET", "/api/v1/openOrders", [row])


async def test_a_list_with_other_ids_repeats_no_fill_and_hides_none(mock, follow_mock):
    events = await follow_mock()
    await mock.push(stage.fill_frame(9001, "1"))
    await next_of(events, Fill)
    resting(mock, "2")
    mock.on("GET", FILLS, [fill_row(1), fill_row(2)])
    await events.catch_up()
    await events.catch_up()
    seen = await buffered(events)
    assert ([fill.id for fill in only(Fill, seen)], only(Gap, seen)) == (["2"], [])


async def test_a_late_frame_with_another_id_repeats_no_listed_fill(mock, follow_mock):
    events = await follow_mock()
    resting(mock, "1")
    mock.on("GET", FILLS, [fill_row(1)])
    await events.catch_up()
    await mock.push(stage.fill_frame(9001, "1"), stage.balance_frame("end", F="1"))
    seen = await read_until(events, lambda event: getattr(event, "asset", "") == "END")
    assert [fill.id for fill in only(Fill, seen)] == ["1"]


async def test_a_fill_that_looks_like_a_heard_one_is_delivered_once_both_are_listed(
    mock, follow_mock
):
    events = await follow_mock()
    resting(mock, "2")
    mock.on("GET", FILLS, [fill_row(1)])
    await mock.push(stage.fill_frame(2, "2"))
    await next_of(events, Fill)
    await events.catch_up()
    mock.on("GET", FILLS, [fill_row(1), fill_row(2)])
    assert (await next_of(events, Fill)).id == "1"


async def test_listed_fills_that_their_order_has_no_room_for_are_a_gap(mock, follow_mock):
    events = await follow_mock(patience=0.05)
    resting(mock, "1")
    await mock.push(stage.fill_frame(9001, "1"))
    await next_of(events, Fill)
    mock.on("GET", FILLS, [fill_row(1, "0.4"), fill_row(2, "0.6")])
    await events.catch_up()
    seen = await read_until(events, Gap)
    assert (only(Fill, seen), "disagree" in seen[-1].reason) == ([], True)


def test_a_fill_is_known_again_under_its_markets_new_name():
    def fill(symbol):
        return Fill("1", "1", symbol, Side.BUY, Decimal(1), Decimal(1), None, None, 1)

    delivered = []
    ledger = Ledger(delivered.append, lambda: None, market_id=lambda symbol: "xrpusdt")
    for symbol in ("XRP/USDT", "NEW/USDT"):
        ledger.fill(fill(symbol))
    assert [each.key for each in delivered] == ["XRP/USDT:1:1"]


def test_a_futures_order_keeps_what_any_report_said_of_it():
    def report(status, **facts):
        one = Decimal(1)
        terms = (Side.SELL, OrderType.LIMIT, status, one, one, None, Decimal(0), None, 1)
        return FuturesOrder("1", "mine", "BTC/USDT:USDT", *terms, **facts)

    ended = advance(report(OrderStatus.OPEN, reduce_only=True), report(OrderStatus.CANCELED))
    forced = advance(ended, report(OrderStatus.CANCELED, forced=True))
    assert (forced.status, forced.reduce_only, forced.forced) == (OrderStatus.CANCELED, True, True)
