from tests.support import quick
from tests.venues.bitrue import stage


def brisk(**changes):
    return quick(**{"settle": 0.005} | changes)


def fill_row(trade_id=7, quantity="1", **fields):
    """A row of the mock's list of fills, for the order that `stage.order_frame` tells of."""
    row = {"symbol": "", "id": trade_id, "orderId": 1, "price": "100", "qty": quantity}
    return row | {"isBuyer": True, "time": stage.now()} | fields
