import asyncio
import signal
from decimal import Decimal

import pytest

from asyncsdk.cli import trial
from asyncsdk.sim import VENUES
from tests.support import calls

pytestmark = pytest.mark.usefixtures("short_timers")


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(trial, "_PAUSE", 0.02)


@pytest.fixture
def trade(cli, capsys):
    async def trade(name="bitrue", *more):
        status = await cli("check", name, "--listen", 0, "--trade", "BTC/USDT", *more)
        return status, " ".join(capsys.readouterr().out.split())

    return trade


@pytest.mark.parametrize("name", VENUES)
async def test_the_smallest_order_is_placed_seen_and_cancelled(name, venue, trade, answer):
    sim = await venue(name)
    theirs = sim.place("BTC/USDT", "BUY", "0.01", 59000)
    answer("yes")
    status, said = await trade(name)
    assert (status, said.count("not confirmed")) == (0, 0), said
    assert said.count("confirmed") >= 9
    _, order = sim.account.orders.values()
    assert (order.side, order.quantity, order.price) == ("BUY", Decimal("0.0002"), 47520)
    assert (order.status, theirs.status) == ("CANCELED", "OPEN")
    assert not [each for each in (order.id, order.client_order_id, sim.api_key) if each in said]


async def test_nothing_is_placed_without_a_yes(venue, trade, answer):
    sim = await venue()
    answer("n")
    assert (await trade())[0] == 1
    assert not calls(sim, "place")


async def test_nothing_is_placed_if_the_price_moves_during_the_question(venue, trade, monkeypatch):
    sim = await venue()
    monkeypatch.setattr("builtins.input", lambda: sim.set_price("BTC/USDT", 48000) or "y")
    assert "the price has moved" in (await trade())[1]
    assert not calls(sim, "place")


async def test_an_account_without_the_quote_asset_sells(venue, trade):
    sim = await venue()
    sim.set_balance("USDT", 0)
    assert (await trade("bitrue", "--yes"))[0] == 0
    assert [(o.side, o.price) for o in sim.account.orders.values()] == [("SELL", 72720)]
    sim.set_balance("BTC", 0)
    assert "the order needs 9.504 USDT or 0.0001 BTC free" in (await trade("bitrue", "--yes"))[1]


async def test_a_silent_socket_is_not_confirmed(venue, trade, monkeypatch):
    monkeypatch.setattr(trial, "_PATIENCE", 0.1)
    sim = await venue()
    sim.faults.lose_frames(None, "order")
    status, said = await trade("bitrue", "--yes")
    assert status == 1
    assert "FAIL socket not confirmed: a frame announces it" in said
    assert not sim.account.open_orders


@pytest.mark.parametrize("slow_call", ["place", "order"])
async def test_the_order_is_cancelled_however_often_the_command_is_stopped(slow_call, venue, trade):
    sim = await venue()
    sim.faults.delay_reply(slow_call, 0.1)
    trying = asyncio.create_task(trade("bitrue", "--yes"))
    await sim.until(lambda: calls(sim, slow_call))
    while sim.account.open_orders and trying.cancel():
        await asyncio.sleep(0.005)
    await asyncio.wait([trying])
    assert trying.cancelled()
    assert [order.status for order in sim.account.orders.values()] == ["CANCELED"]


async def test_ctrl_c_twice_at_once_leaves_no_order(venue, trade):
    """A wrapper such as `uv run` passes on a Ctrl-C that the terminal has also sent."""
    sim = await venue()
    sim.faults.delay_reply("place", 0.1)
    forced = []  # what asyncio.run would turn into a KeyboardInterrupt, wherever the code is
    earlier = signal.signal(signal.SIGINT, lambda *_: forced.append(True))
    try:
        trying = asyncio.create_task(trade("bitrue", "--yes"))
        await sim.until(lambda: calls(sim, "place"))
        for _ in range(2):
            signal.raise_signal(signal.SIGINT)
        await asyncio.wait([trying])
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert (forced, trying.cancelled()) == ([], True)
    assert [order.status for order in sim.account.orders.values()] == ["CANCELED"]


async def test_an_order_that_cannot_be_cancelled_is_announced(venue, cli, capsys, monkeypatch):
    monkeypatch.setattr(trial, "_WITHDRAWALS", 1)
    (await venue()).faults.fail("cancel", 404, count=None)
    assert await cli("check", "bitrue", "--listen", 0, "--trade", "BTC/USDT", "--yes") == 1
    assert "MAY STILL BE OPEN. Run: asyncsdk cancel bitrue BTC/USDT" in capsys.readouterr().err


async def test_a_cancel_that_takes_a_while_is_waited_for(venue, trade):
    await venue("chainup", cancel_delay=0.6)
    assert (await trade("chainup", "--yes"))[0] == 0
