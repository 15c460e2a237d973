"""An audit decodes only the rows that are news, and misses nothing for it."""

from decimal import Decimal

import pytest
from msgspec import structs

from asyncsdk import Fill, NoLimit, Order, OrderStatus, OrderType, Reconnected, Side, Source
from asyncsdk.account.ledger import Ledger
from asyncsdk.adapter.paging import KnownRow, Page, read_pages
from asyncsdk.adapter.rows import RowReader
from tests.support import buy, quick, read_until, until

ONE, TWO = Decimal(1), Decimal(2)
FILL = Fill("7", "1", "A/B", Side.BUY, ONE, ONE, None, None, 5, None, Source.STREAM)
ENDED = Order(
    "1", "c", "A/B", Side.BUY, OrderType.LIMIT, OrderStatus.CANCELED, ONE, TWO, None, ONE, ONE, 5
)


@pytest.fixture
def ledger():
    return Ledger(lambda event: None, lambda: None)


@pytest.mark.parametrize("venue", ["bitrue", "echobit", "ubitex"])
async def test_only_the_stream_is_spared_the_rows_that_it_has(
    venue, simulate, connect, monkeypatch
):
    sim = await simulate(venue, rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick())
    async with client.user_stream(["BTC/USDT"]) as events:
        order = await buy(client)
        booked = sim.fill(order.id)
        await read_until(events, lambda event: getattr(event, "filled", 0))
        await events.catch_up()

        decoded, read_one = [], RowReader._read_one
        monkeypatch.setattr(RowReader, "_read_one", lambda *a: decoded.append(a) or read_one(*a))
        await events.catch_up()
        assert not decoded
        assert [fill.id async for fill in client.fill_history("BTC/USDT")] == [booked.id]
        assert [each.id async for each in client.order_history("BTC/USDT")] == [order.id]


def test_a_fill_is_known_by_its_market_its_order_and_its_id(ledger):
    ledger.fill(FILL)
    for _ in range(2):
        taken = ledger.confirm_fills("A/B", ["2", "1", "1"], ["7", "7", "8"])
        assert taken == [False, True, False]
    assert ledger.confirm_fills("C/B", ["1"], ["7"]) == [False]


@pytest.mark.parametrize(
    "lack",
    [{"status": OrderStatus.CANCELING}, {"filled": None}, {"filled": 0}, {"client_order_id": None}],
)
def test_an_order_is_read_in_full_while_a_list_can_add_to_it(ledger, lack):
    ledger.order(structs.replace(ENDED, **lack))
    assert ledger.have_ended("A/B", ["1"], [ONE]) == [False]
    ledger.order(ENDED)
    assert ledger.have_ended("A/B", ["1", "2"], [ONE, ONE]) == [True, False]


async def test_paging_ends_when_known_rows_only_repeat():
    asked = []

    async def fetch(cursor):
        asked.append(cursor)
        return Page([], len(asked), known=[KnownRow("7", 5)])

    page = await read_pages(fetch)
    assert (len(asked), page.complete, page.known) == (6, False, (KnownRow("7", 5),))


@pytest.mark.parametrize("steps", [("note_past", "fill"), ("fill", "note_past")])
def test_a_fill_of_the_opening_moves_the_balances_once(ledger, steps):
    for step in steps:
        getattr(ledger, step)(FILL)
    assert len(ledger.take_uncounted()) == 1


async def test_a_list_that_is_cut_short_behind_known_fills_is_no_gap(
    simulate, connect, monkeypatch
):
    sim = await simulate("bitrue", rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit(), timing=quick())
    async with client.user_stream(["BTC/USDT"]) as events:
        sim.fill((await buy(client)).id)
        await read_until(events, lambda event: getattr(event, "filled", 0))
        read_to = client._rest.clock.now() + 1001  # past the fill's second
        await until(lambda: client._rest.clock.now() > read_to)
        await events.catch_up()

        async def cut_short(*arguments, fills=client._adapter.fills):
            return structs.replace(await fills(*arguments), complete=False)

        monkeypatch.setattr(client._adapter, "fills", cut_short)
        sim.faults.drop_sockets()
        await read_until(events, Reconnected)
        assert events.stats().gaps == 0
