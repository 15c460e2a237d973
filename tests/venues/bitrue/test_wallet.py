"""Bitrue's wallet histories, which list one status at a time, and what reads cost."""

from urllib.parse import parse_qs

import pytest

from tests.venues.bitrue import stage


@pytest.fixture
async def mock(stack):
    return await stage.start_mock(stack)


@pytest.fixture
async def client(mock, stack):
    return await stack.enter_async_context(stage.mock_client(mock))


@pytest.mark.parametrize(("kind", "statuses"), [("withdraw", [0, 3, 5, 6]), ("deposit", [0, 1])])
async def test_a_history_without_a_status_hides_nothing(mock, client, kind, statuses):
    rows = [{"id": n + 1, "symbol": "usdt", "amount": "5", "status": n} for n in statuses]

    def listed(_):
        wanted = int(parse_qs(mock.requests[-1].query).get("status", [0])[0])
        if wanted == 2:
            return {"code": -1102, "msg": "no such status"}
        return {"code": 200, "data": [row for row in rows if row["status"] == wanted]}

    history = getattr(client.api, f"{kind}_history")
    mock.on("GET", f"/api/v1/{kind}/history", listed)
    assert [row.status for row in await history("usdt")] == statuses
    assert [row.status for row in await history("usdt", status=0)] == [0]
    mock.on("GET", f"/api/v1/{kind}/history", {"code": 200, "data": rows})  # the filter is ignored
    assert [row.status for row in await history("usdt")] == statuses


async def test_reading_fills_counts_against_the_order_pools(client):
    before = client.stats().rate_budget["orders_user_seconds"]
    await client.api.my_trades("BTCUSDT")
    await client.request("GET", "/api/v2/myTrades", signed=True)
    assert client.stats().rate_budget["orders_user_seconds"] == before - 2
