import asyncio
import io

import pytest

from asyncsdk.sim import VENUES
from asyncsdk.tasks import stop
from tests.support import calls

pytestmark = pytest.mark.usefixtures("short_timers")


@pytest.fixture
def quoted(venue):
    """A venue with one open order in each of two markets."""

    async def start(name="bitrue"):
        sim = await venue(name)
        return (
            sim,
            sim.place("BTC/USDT", "BUY", "0.01", 59000),
            sim.place("ETH/USDT", "SELL", 1, 3100),
        )

    return start


@pytest.mark.parametrize("name", VENUES)
async def test_the_whole_account_is_listed_and_then_cleared(name, quoted, cli, capsys, answer):
    sim, bid, ask = await quoted(name)
    answer("y")
    assert await cli("cancel", name) == 0
    out, err = capsys.readouterr()
    assert f"{bid.id}  BUY 0.01 BTC/USDT at 59000: OPEN" in out
    assert f"{ask.id}  SELL 1 ETH/USDT at 3100: CANCELED" in out
    assert "Cancel 2 orders" in err
    assert not sim.account.open_orders


@pytest.mark.parametrize("typed", ["", "\n", "no\n", "yes please\n"])
async def test_anything_but_a_yes_cancels_nothing(typed, quoted, cli, monkeypatch):
    sim, _, _ = await quoted()
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert await cli("cancel", "bitrue", "BTC/USDT") == 1
    assert not calls(sim, "cancel")


async def test_only_the_named_markets_are_cleared(quoted, cli):
    _, bid, ask = await quoted()
    assert await cli("cancel", "bitrue", "--yes", "ethusdt") == 0
    assert (bid.is_open, ask.is_open) == (True, False)


@pytest.mark.parametrize("symbols", [[""], ["BTC/USDT", "ETH/USTD"]])
async def test_a_bad_symbol_is_refused_before_any_cancel(symbols, quoted, cli):
    sim, _, _ = await quoted()
    assert await cli("cancel", "bitrue", *symbols, "--yes") == 1
    assert not calls(sim, "cancel")


async def test_a_market_that_fails_does_not_stop_the_others(quoted, cli, capsys):
    sim, _, _ = await quoted()
    sim.faults.fail("open_orders", 404)
    assert await cli("cancel", "bitrue", "BTC/USDT", "ETH/USDT", "--yes") == 1
    assert "may still be open" in capsys.readouterr().err
    assert len(sim.account.open_orders) < 2


async def test_with_nothing_open_there_is_no_question(venue, cli, capsys):
    await venue("ubitex")
    assert await cli("cancel", "ubitex") == 0
    assert capsys.readouterr() == ("No open orders.\n", "")


async def test_an_interruption_says_that_orders_may_be_left(quoted, cli, capsys):
    sim, *_ = await quoted()
    sim.faults.delay_reply("cancel", 0.1)
    cancelling = asyncio.create_task(cli("cancel", "bitrue", "--yes"))
    await sim.until(lambda: calls(sim, "cancel"))
    await stop(cancelling)
    assert "Orders may still be open" in capsys.readouterr().err


async def test_an_empty_env_file_does_not_mean_the_environments_account(quoted, cli, tmp_path):
    _, order, _ = await quoted()
    (tmp_path / "paper.env").touch()  # as `asyncsdk sim ... > paper.env` leaves it if it fails
    assert await cli("cancel", "bitrue", "--env-file", tmp_path / "paper.env", "--yes") == 1
    assert order.is_open
