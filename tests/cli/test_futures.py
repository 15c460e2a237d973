import asyncio
import json

import pytest

from asyncsdk.cli import demo
from asyncsdk.cli.dashboard import Dashboard
from asyncsdk.sim import VENUES
from asyncsdk.tasks import stop
from tests.cli.test_watch import draw
from tests.support import calls, until

pytestmark = pytest.mark.usefixtures("short_timers")

BTC = "BTC/USDT:USDT"
every_venue = pytest.mark.parametrize("name", VENUES)


@pytest.fixture
def long(venue):
    """A venue where the account is long."""

    async def start(name="bitrue", **options):
        sim = await venue(name, **options)
        sim.fill(sim.place(BTC, "BUY", "0.01", 60000).id)
        return sim

    return start


@pytest.mark.parametrize("name", ["bitrue", "echobit"])
async def test_the_demo_survives_an_outage_and_a_liquidation(name, cli, capsys, monkeypatch):
    monkeypatch.setattr(demo, "_PAUSE", 0)
    assert await cli("demo", "--venue", name, "--futures") == 0
    said = capsys.readouterr().out.partition("liquidates")[2]
    assert f"LONG 0.01 {BTC}" in said
    assert "equal        1 position" in said


@every_venue
async def test_a_sound_account_passes_the_check(name, long, cli, capsys):
    sim = await long(name)
    assert await cli("check", name, "--futures", "--listen", 0) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "ok positions 1 row" in said
    assert f"ok mark price {BTC}" in said
    assert not [each for call in ("place", "cancel", "leverage") for each in calls(sim, call)]


@pytest.mark.parametrize(("quirk", "unit"), [(False, "contracts"), (True, "base asset")])
async def test_the_check_says_which_unit_the_account_shows(quirk, unit, long, cli, capsys):
    await long(sizes_in_coins=quirk)
    await cli("check", "bitrue", "--futures", "--listen", 0)
    said = " ".join(capsys.readouterr().out.split())
    for row in ("fill", "position"):
        assert f"ok {row} size its value shows that it is in {unit}" in said


async def test_no_futures_order_is_tried(long, cli, capsys):
    sim = await long()
    assert await cli("check", "bitrue", "--futures", "--trade", BTC, "--yes") == 1
    assert "--trade is for spot" in capsys.readouterr().err
    assert not sim.requests


@every_venue
async def test_cancel_leaves_positions_and_spot_alone(name, long, cli):
    sim = await long(name)
    spot, _ = (sim.place(symbol, "BUY", "0.01", 59000) for symbol in ("BTC/USDT", BTC))
    assert await cli("cancel", name, "--futures", "--yes") == 0
    assert list(sim.account.open_orders) == [spot.id]
    assert sim.futures_account().positions


async def test_watch_starts_with_the_positions_and_a_replay_too(long, cli, capsys, tmp_path):
    await long()
    output = []
    watch = asyncio.create_task(
        cli("watch", "bitrue", "--futures", "--json", "--record", tmp_path / "r")
    )
    await until(lambda: output.append(capsys.readouterr().out) or "Position" in "".join(output))
    await stop(watch)
    row = json.loads("".join(output).splitlines()[-1])
    assert (row["symbol"], row["side"], row["quantity"]) == (BTC, "LONG", "0.01")
    assert await cli("replay", tmp_path / "r") == 0
    assert f"Position     LONG 0.01 {BTC} from 60000" in capsys.readouterr().out


async def test_the_dashboard_shows_positions_in_80_by_24(long):
    sim = await long()
    for step in range(30):
        sim.place(BTC, "BUY", "0.01", 59000 + step)
    async with sim.futures_client() as client, client.user_stream([BTC]) as events:
        screen = draw(Dashboard(client, events)).splitlines()
    assert len(screen) <= 24
    assert [BTC, "LONG", "0.01", "60000", "20x", "CROSS"] in [line.split() for line in screen]


async def test_the_fixture_trades_futures(asyncsdk_sim, asyncsdk_futures_client):
    asyncsdk_sim.place(BTC, "SELL", "0.01")
    assert [each.side for each in await asyncsdk_futures_client.positions()] == ["SHORT"]
