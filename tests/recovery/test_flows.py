"""The arithmetic of the check: what fills explain, and when a difference is certain."""

from decimal import Decimal

import pytest

from asyncsdk import Fill, Side
from asyncsdk.account.recovery.flows import Flows, Moment
from tests.recovery.support import unheard
from tests.support import until

PATIENCE = 15


class Account:
    """One amount, on a clock of whole seconds. A fill adds its quantity."""

    def __init__(self):
        self.flows = Flows(
            lambda fills: [("A", each.quantity, Decimal(0)) for each in fills], PATIENCE
        )
        self.flows.open({"A": Decimal(0)}, self.moment(0))

    def moment(self, second):
        return Moment(second, second, second * 1000, second * 1000)

    def read(self, second, amount, fills_made_at=(), each=1):
        """Returns whether the stream would now give up on a movement."""
        terms = ("1", "1", "A/B", Side.BUY, Decimal(1), Decimal(each), None, None)
        self.flows.count([(second, Fill(*terms, made * 1000)) for made in fills_made_at])
        self.flows.take({"A": Decimal(amount)}, self.moment(second))
        self.flows.judge(in_break=False)
        self.flows.tighten()
        return "A" in self.flows.movements and self.flows.is_ripe("A")


def test_a_movement_is_ripe_only_after_the_patience():
    account = Account()
    assert [second for second in range(1, 18) if account.read(second, 5)] == [16, 17]


@pytest.mark.parametrize("lag", [2, 13])
@pytest.mark.parametrize("lagging", ["balances", "fills"])
def test_steady_trading_behind_a_lagging_list_never_ripens(lagging, lag):
    account = Account()
    for second in range(1, 90):
        late = max(second - lag, 0)
        amount, made = (late, second) if lagging == "balances" else (second, late)
        assert not account.read(second, amount, [made] if made else [])


@pytest.mark.parametrize(("deposit", "ripens"), [(100, True), (-1, False)])
def test_an_account_that_never_pauses_does_not_stay_in_doubt(deposit, ripens):
    account = Account()
    has_ripened = any(account.read(second, second + deposit, [second]) for second in range(1, 40))
    assert has_ripened == ripens
    assert ripens or account.flows.is_stirred("A")


@pytest.mark.parametrize(("venue", "is_explained"), [("ubitex", True), ("chainup", False)])
async def test_a_fee_may_be_waived_only_where_the_venue_does_so(sim, follow, is_explained):
    client, events = await follow(poll=600)
    opened = client._rest.clock.now()
    # The first balances may hold any part of a fill from their own millisecond.
    await until(lambda: client._rest.clock.now() > opened)
    with unheard(sim):
        fill = sim.fill(sim.place("BTC/USDT", "SELL", "1", "61000").id)
        sim.deposit(fill.fee_asset, fill.fee)
    await events.catch_up()
    assert (events._recovery._check._flows.movements == {}) == is_explained


@pytest.mark.parametrize("opening_snapshot_has_it", [True, False])
def test_a_fill_made_while_opening_may_or_may_not_be_in_the_first_snapshot(opening_snapshot_has_it):
    account = Account()
    account.read(1, 0 if opening_snapshot_has_it else 1, fills_made_at=[0])
    assert account.flows.movements == {}


def test_a_busy_accounts_snapshot_that_is_nearly_right_may_still_lack_its_fills():
    account = Account()
    for second in range(1, 40):
        account.read(second, max(second - 2, 0), [second])
    account.read(40, 37, [40], each=10)
    account.read(41, 37, [41], each=-10)
    account.read(42, 49)
    assert not account.flows.movements["A"].is_certain
