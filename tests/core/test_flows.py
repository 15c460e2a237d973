"""The check of balances against fills."""

from decimal import Decimal

import pytest

from asyncsdk import Balance, Fill, Side
from asyncsdk.account.flows import Flows


def held(**amounts):
    return [Balance(asset, Decimal(free), Decimal(0)) for asset, free in amounts.items()]


@pytest.mark.parametrize(
    ("fees_are_discounted", "received", "unexplained"),
    [
        (False, "0.9", set()),
        (False, "0.95", {"BTC"}),
        (True, "0.95", set()),
        (True, "1.5", {"BTC"}),
    ],
)
def test_a_fee_may_be_waived_only_where_the_venue_does_so(
    fees_are_discounted, received, unexplained
):
    flows = Flows(fees_are_discounted)
    flows.unexplained(held(USDT=100), [], 0)
    fill = Fill("1", "1", "BTC/USDT", Side.BUY, Decimal(100), Decimal(1), Decimal("0.1"), "BTC", 1)
    assert flows.unexplained(held(BTC=received), [fill], 2) == unexplained
