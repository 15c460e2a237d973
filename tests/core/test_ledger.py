"""What the ledger and the coverage remember, where forgetting would lose or double a fill."""

from decimal import Decimal
from itertools import count
from types import SimpleNamespace

import pytest
from msgspec import structs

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
        books.fill(fill(number, time, Source.REST))
        books.order(order(0, OrderStatus.CANCELED, number, time))
    books.settle(before=30)
    assert (books.forgotten, books.forgotten_orders) == (20, 20)


@pytest.mark.parametrize(("before", "is_forgotten"), [(10_999, False), (11_000, True)])
def test_a_fill_that_no_list_has_named_does_not_come_again_as_its_twin(
    books, monkeypatch, before, is_forgotten
):
    monkeypatch.setattr(ledger, "KEPT", 0)
    books.fill(fill(1, time=10_000))
    books.order(order(1, OrderStatus.CANCELED))
    books.settle(before)
    assert (books.forgotten > 0) == is_forgotten
    assert books.sift("A/B", [fill(77, time=10_999, source=Source.REST)]) == []


def test_a_fill_has_no_twin_once_listed_nor_in_another_order(books):
    heard, alike = fill(1, time=100), fill(2, time=100, source=Source.REST)
    books.fill(heard)
    books.fill(structs.replace(heard, order_id="2"))
    books.fill(structs.replace(heard, symbol="C/B"))
    books.order(order(filled=2))
    assert books.sift("A/B", [alike]) == []
    books.confirm_fills("A/B", ["1"], ["1"])
    assert books.sift("A/B", [alike]) == [alike]


def test_a_disputed_fill_that_a_frame_then_brings_is_forgotten_once(books, monkeypatch):
    monkeypatch.setattr(ledger, "KEPT", 0)
    books.fill(fill(1, time=100))
    assert books.sift("A/B", [fill(2, time=5000, source=Source.REST)]) == []
    books.fill(fill(2, time=5000))
    books.dismiss_dispute(books.entry("A/B", "1"))
    books.fill(fill(3, time=6000, source=Source.REST))
    books.settle(before=10_000)
    assert books.forgotten == 6000


@pytest.mark.parametrize("proof", ["1", "3"])  # a frame before the list, and one left to it
def test_a_frame_behind_a_list_is_taken_once_the_two_have_agreed_on_an_id(books, proof):
    books.fill(fill(1, time=100))
    books.order(order(filled=9))
    (listed,) = books.sift("A/B", [fill(2, time=5000, source=Source.REST)])
    books.fill(listed)
    assert not books.fill(fill(3, time=5000))
    books.confirm_fills("A/B", ["1"], ["2"])
    assert not books.fill(fill(4, time=5000))
    books.confirm_fills("A/B", ["1"], [proof])
    assert books.fill(fill(5, time=5000))


@pytest.mark.parametrize("was_asked_before", [False, True])
def test_a_client_id_finds_the_order_that_last_bore_it_until_that_is_forgotten(
    books, monkeypatch, was_asked_before
):
    monkeypatch.setattr(ledger, "KEPT", 0)
    monkeypatch.setattr(ledger, "time", SimpleNamespace(monotonic=count().__next__))
    if was_asked_before:
        assert books.find_by_client_id("c1") is None
    books.fill(structs.replace(fill(1, time=1), order_id="only a fill"))
    books.order(order(0, OrderStatus.OPEN))
    books.order(structs.replace(order(0, OrderStatus.OPEN), id="2"))
    books.order(ended := order(0, OrderStatus.CANCELED))
    assert books.find_by_client_id("c1") == ended
    books.order(later := order(0, OrderStatus.OPEN, number=3))
    books.settle(before=2)
    assert [books.find_by_client_id(name) for name in ("c1", "c3")] == [None, later]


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
        books.fill(fill(number, time=number, source=Source.REST))
    books.fill(fill(1, time=1, source=Source.REST))
    assert (len(told), books.forgotten) == (3, 1)
