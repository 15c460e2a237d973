import pytest

from asyncsdk.account.ledger import Ledger
from asyncsdk.cli import demo
from asyncsdk.sim import VENUES


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(demo, "_PAUSE", 0)


@pytest.mark.parametrize("name", VENUES)
async def test_the_missed_fill_arrives_through_recovery(name, cli, capsys):
    assert await cli("demo", "--venue", name) == 0
    before, _, after = capsys.readouterr().out.partition("Disconnected")
    assert "CANCELED" in before
    assert "BUY 0.03 BTC/USDT at 60000" in after.partition("via REST")[0]
    assert "The books match" in after.partition("Reconnected")[2]


async def test_a_lost_fill_fails_the_demo(cli, capsys, monkeypatch):
    def skip_recovered_fills(self, emit, *args):
        def lossy(event):
            if not (hasattr(event, "fee") and event.source == "REST"):
                emit(event)

        construct(self, lossy, *args)

    construct = Ledger.__init__
    monkeypatch.setattr(Ledger, "__init__", skip_recovered_fills)
    monkeypatch.setattr(demo, "_SETTLING", 0.2)
    assert await cli("demo") == 1
    assert "DIFFERENT    fills" in capsys.readouterr().out
