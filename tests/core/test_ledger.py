"""What the ledger and the coverage remember, where forgetting would lose or double a fill."""

from decimal import Decimal

import pytest

from asyncsdk import Fill, Order, OrderStatus, OrderType, Side, Source, Timing
from asyncsdk.account import ledger
from asyncsdk.account.recovery.agenda import Part
from asyncsdk.account.recovery.coverage import Coverage
from tests.support import only

ONE = Decimal(1)


def fill(number, time, source=Source.STREAM):
    return Fill(str(number), "1", "A/B", Side.BUY, ONE, ONE, None, None, time, None, source)


def order(filled, status=OrderStatus.PARTIALLY_FILLED, number=1, time=1):
    terms = Side.BUY, OrderType.LIMIT, status, ONE, Decimal(9), None, Decimal(filled), None
    return Order(str(number), f"c{number}", "A/B", *terms, time)


@pytest.fixture
def told():
    return []


@pytest.fixture
def books(told):
    return ledger.Ledger(told.append, lambda: None)


def test_a_fill_that_an_adopted_order_already_counts_explains_no_later_update(books, told):
    books.adopt(order(filled=1), as_of=100)
    books.fill(fill(1, time=100))
    books.order(order(filled=2))
    assert not only(Order, told)
    books.fill(fill(2, time=200))
    assert [type(event) for event in told] == [Fill, Fill, Order]


def test_fills_that_may_be_read_again_are_remembered_however_many(books, told, monkeypatch):
    monkeypatch.setattr(ledger, "KEPT", 1)
    for number in (1, 2, 3):
        books.fill(fill(number, time=number * 10_000))
    books.settle(before=15_000)
    books.fill(fill(2, time=20_000))
    books.fill(fill(4, time=17_000, source=Source.REST))
    assert [each.id for each in told] == ["1", "2", "3", "4"]


def test_only_settled_orders_with_all_their_fills_are_forgotten(books, monkeypatch):
    monkeypatch.setattr(ledger, "KEPT", 0)
    for number, filled in [(1, 1), (2, 0), (3, 0)]:
        books.order(order(filled, OrderStatus.CANCELED, number, time=number))
    books.settle(before=3)
    assert (list(books.markets["A/B"]), books.forgotten_orders) == (["1", "3"], 2)


def test_what_is_forgotten_reaches_the_latest_time_whatever_came_last(books, monkeypatch):
    monkeypatch.setattr(ledger, "KEPT", 0)
    for number, time in [(2, 20), (3, 10)]:
        books.fill(fill(number, time))
        books.order(order(0, OrderStatus.CANCELED, number, time))
    books.settle(before=30)
    assert (books.forgotten, books.forgotten_orders) == (20, 20)


def test_a_read_that_leaves_a_hole_covers_nothing():
    coverage = Coverage(Timing())
    coverage.open(100_000, clock_offset=0)
    coverage.name("A/B", None, is_exact=True)
    assert not coverage.advance(Part.FILLS, "A/B", start=100_001, began=200_000)
    assert coverage.read_to("A/B") == 100_000
    assert coverage.advance(Part.FILLS, "A/B", start=100_000, began=200_000)
    assert coverage.read_to("A/B") == 200_000


def test_past_the_ceiling_the_ledger_says_how_far_it_has_forgotten(books, told, monkeypatch):
    monkeypatch.setattr(ledger, "CEILING", 2)
    for number in (1, 2, 3):
        books.fill(fill(number, time=number))
    books.fill(fill(1, time=1, source=Source.REST))
    assert (len(told), books.forgotten) == (3, 1)
