from decimal import Decimal

import pytest

from asyncsdk import InvalidRequest
from asyncsdk.adapter.contracts import perpetual, to_contracts


def test_a_quantity_is_never_cut_to_whole_contracts_on_its_way_out():
    market = perpetual("E-BTC-USDT", "btc", "usdt", Decimal("0.0001"), min_contracts=None)
    assert to_contracts(Decimal("0.0031"), market) == 31
    with pytest.raises(InvalidRequest, match="no whole number of contracts"):
        to_contracts(Decimal("0.00315"), market)
