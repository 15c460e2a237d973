"""A failure that nobody foresaw ends a stream with an error, or leaves it running: never silent."""

import errno
from unittest.mock import Mock

import pytest

from asyncsdk import Fill, Unavailable
from asyncsdk.account.recovery.sweep import Sweeper
from asyncsdk.ws.link import Link
from tests.support import buy, next_of


@pytest.mark.parametrize(
    ("kind", "method", "said"),
    [(Sweeper, "read", "recovery failed"), (Link, "connect", "connection manager failed")],
)
async def test_a_bug_in_a_background_task_ends_the_stream(
    sim, events, monkeypatch, kind, method, said
):
    monkeypatch.setattr(kind, method, Mock(side_effect=ZeroDivisionError))
    sim.faults.drop_sockets()
    with pytest.raises(Unavailable, match=f"{said}: ZeroDivisionError"):
        await next_of(events, lambda _: False)
    assert events.stats().state == "closed"


async def test_a_full_disk_stops_the_recording_and_not_the_stream(sim, client, tmp_path, caplog):
    async with client.user_stream(["BTC/USDT"], record=tmp_path / "r") as events:
        events._recorder._file.flush = Mock(side_effect=OSError(errno.ENOSPC, "No space left"))
        booked = sim.fill((await buy(client)).id)
        assert (await next_of(events, Fill)).id == booked.id
    assert caplog.text.count("the recording has stopped") == 1
    assert (tmp_path / "r").exists()
