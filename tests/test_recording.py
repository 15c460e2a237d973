import asyncio
import json
import sys
import time
import tracemalloc
from decimal import Decimal
from pathlib import Path

import pytest

from asyncsdk import (
    AuthError,
    Disconnected,
    Fill,
    Gap,
    InvalidRequest,
    NoLimit,
    Order,
    Reconnected,
    Unrecognized,
    Unsupported,
    UserStream,
    replay,
)
from asyncsdk.account import ledger
from asyncsdk.sim import VENUES
from tests.support import books_agree, buy, cut_off, only, read_until, until

# Made on the simulator. Every release must read it, so it is never written anew.
VERSION_1 = Path(__file__).parent / "cli" / "recording-v1.jsonl"
TEXT = VERSION_1.read_text(encoding="utf-8")
LINES = TEXT.splitlines(keepends=True)


async def play(path, **options):
    async with replay(path, **options) as events:
        return [event async for event in events]


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "saved.jsonl"
        path.write_bytes(content if isinstance(content, bytes) else "".join(content).encode())
        return path

    return saved


@pytest.mark.parametrize("venue", VENUES)
async def test_a_replay_gives_what_the_live_stream_gave(venue, simulate, connect, tmp_path):
    sim = await simulate(venue, rate_limit_scale=1000)
    client = await connect(sim, rate_limiter=NoLimit())
    earlier = sim.place("BTC/USDT", "BUY", "0.05", 60_000)
    sim.fill(earlier.id, "0.01")
    async with client.user_stream(["BTC/USDT"], record=tmp_path / "r") as events:
        order = await buy(client, "0.03")
        sim.fill(earlier.id, "0.01")
        await until(lambda: books_agree(events, sim))
        sim.faults.send_frame(b"\xff not JSON")
        cut_off(sim)
        live = await read_until(events, Disconnected)
        sim.fill(order.id, "0.01")
        sim.faults.clear()
        live += await read_until(events, Reconnected)
        sim.fill(order.id, "0.01")
        await client.cancel_order("BTC/USDT", order.id)
        await until(lambda: len(events.open_orders) == 1 and books_agree(events, sim))
    live += [event async for event in events]

    async with replay(tmp_path / "r") as again:
        assert list(again.open_orders) == [earlier.id]
        replayed = [event async for event in again]
    assert len(only(Fill, live)) == 3
    assert replayed == live
    assert again.open_orders.keys() == events.open_orders.keys()
    assert books_agree(again, sim)


async def test_a_frame_that_rest_overtook_is_not_replayed(simulate, connect, tmp_path):
    sim = await simulate()
    async with (await connect(sim)).user_stream(record=tmp_path / "r") as events:
        before_the_snapshot = time.time_ns() // 1_000_000 - 30_000
        late = {"e": "BALANCE", "E": before_the_snapshot, "B": [{"a": "eth", "F": "7"}]}
        sim.faults.send_frame(json.dumps(late))
        sim.faults.send_frame("the end")
        live = await read_until(events, Unrecognized)
    live += [event async for event in events]
    assert await play(tmp_path / "r") == live


async def test_a_recording_is_private_and_holds_no_credential(simulate, connect, tmp_path):
    sim = await simulate()
    async with (await connect(sim)).user_stream(record=tmp_path / "r") as events:
        credentials = [sim.api_key, sim.secret, *sim.listen_keys]
        sim.faults.send_frame(json.dumps(credentials))
        await read_until(events, Unrecognized)
    assert not [each for each in credentials if each in (tmp_path / "r").read_text()]
    assert sys.platform == "win32" or (tmp_path / "r").stat().st_mode & 0o077 == 0


async def test_a_file_is_not_overwritten_nor_left_by_a_failed_start(simulate, connect, saved):
    sim, path = await simulate(), saved("precious")
    client = await connect(sim, secret="wrong")
    with pytest.raises(InvalidRequest, match="exists"):
        await client.user_stream(record=path).__aenter__()
    assert path.read_text() == "precious"
    with pytest.raises(AuthError):
        await client.user_stream(record=path.with_name("new")).__aenter__()
    assert not path.with_name("new").exists()


async def test_version_1_is_read():
    async with replay(VERSION_1) as again:
        assert (again.venue, again.balances["USDT"].locked) == ("bitrue", 3000)
        events = [event async for event in again]
    assert [(fill.quantity, fill.fee, fill.source) for fill in only(Fill, events)] == [
        (Decimal("0.02"), Decimal("1.176"), "STREAM"),
        (Decimal("0.01"), Decimal("0.588"), "REST"),
    ]
    assert [each.raw for each in only(Unrecognized, events)] == [b"\xff\xfe", b"{}"]
    assert only(Order, events)[-1].status == "CANCELED"
    assert len(events) == 15  # one late balance frame gives none
    assert again.balances["USDT"].free == Decimal("998198.236")
    assert not again.open_orders
    assert not again.truncated


async def test_frames_pass_through_the_decoders_and_the_ledger(saved):
    frame = LINES[3].replace("1.176", "7.5")
    [fill] = only(Fill, await play(saved([*LINES[:3], frame, frame])))
    assert fill.fee == Decimal("7.5")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
async def test_a_file_saved_on_windows_is_read(encoding, saved):
    content = f"\n{TEXT}\n".replace("\n", "\r\n").encode(encoding)
    assert await play(saved(content)) == await play(VERSION_1)


@pytest.mark.parametrize("tail", [b"{", b'{"time":1,"frame":"\xc3', b'{"ti\n\n', bytes(9000)])
async def test_a_cut_off_line_ends_in_a_gap(tail, saved):
    async with replay(saved(TEXT.encode() + tail)) as again:
        *events, gap = [event async for event in again]
    assert events == await play(VERSION_1)
    assert isinstance(gap, Gap)
    assert f"cut off at line {len(LINES) + 1}" in gap.reason
    assert again.truncated


@pytest.mark.parametrize(
    ("content", "error", "said"),
    [
        ("", InvalidRequest, "not an asyncsdk recording"),
        (b"\x1f\x8b\x08\xff" * 5000, InvalidRequest, "not an asyncsdk recording"),
        ('{"event":"Fill"}\n', InvalidRequest, "not an asyncsdk recording"),
        (TEXT.replace('"version":1', '"version":3'), Unsupported, "version 3.*upgrade"),
        (TEXT.replace("bitrue", "nowhere"), InvalidRequest, "unknown venue"),
        ([*LINES[:4], "{\n", *LINES[4:]], InvalidRequest, "line 5 of .* is damaged"),
        ([*LINES, '{"time":1,"emitted":{"event":"Fill"}}'], InvalidRequest, "is damaged"),
        (TEXT[:-1] + ",\n", InvalidRequest, "is damaged"),
        (TEXT.replace("lost", "löst").encode("cp1252"), InvalidRequest, "line 7 .* neither UTF-8"),
        ([*LINES, *LINES], InvalidRequest, "starts another recording"),
    ],
    ids=range(10),
)
async def test_a_wrong_file_is_a_clear_error(content, error, said, saved):
    with pytest.raises(error, match=said):
        await play(saved(content))


async def test_a_line_that_is_too_long_names_the_limit(saved, monkeypatch):
    monkeypatch.setattr("asyncsdk.recording._MAX_LINE", 2000)
    long_line = json.dumps({"time": 1, "frame": "x" * 2000}) + "\n"
    with pytest.raises(InvalidRequest, match=r"line 4 .* limit of 2,000 characters"):
        await play(saved([*LINES[:3], long_line]))


async def test_a_replay_answers_as_a_user_stream_does():
    async with replay(VERSION_1) as again:
        assert isinstance(again, UserStream)
        await again.catch_up()
        await read_until(again, Disconnected)
        assert again.stats().state == "disconnected"
        await read_until(again, Reconnected)
        stats = again.stats()
    assert (stats.state, stats.reconnects, stats.recovered_fills) == ("live", 1, 1)
    assert (again.symbols, again.positions, again.stats().state) == ({"BTC/USDT"}, {}, "closed")


async def test_what_a_later_release_may_add_does_no_harm(saved):
    added = ['{"time":1,"note":"x"}\n', '{"time":1,"emitted":{"event":"Position"}}\n']
    [event] = await play(saved([*LINES[:3], *added]))
    assert b"Position" in event.raw


async def test_the_recorded_pace_is_kept_and_a_timed_out_read_loses_nothing(saved):
    late = json.loads(LINES[3]) | {"time": json.loads(LINES[2])["time"] + 3_000_000}
    started = time.monotonic()
    async with replay(saved([*LINES[:3], json.dumps(late)]), speed=10_000) as events:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(anext(events), 0.001)
        assert isinstance(await asyncio.wait_for(anext(events), 30), Fill)
        assert time.monotonic() - started >= 0.28


async def test_memory_does_not_grow_with_the_recording(saved, monkeypatch):
    async def peak(count):
        frames = (LINES[3].replace("00000000000000", f"{n:014}") for n in range(count))
        path = saved([*LINES[:3], *(each.replace(r"X\":3", r"X\":2") for each in frames)])
        tracemalloc.start()
        try:
            async with replay(path) as events:
                fills = 0
                async for event in events:
                    fills += isinstance(event, Fill)
            assert fills == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    monkeypatch.setattr(ledger, "KEPT", 100)
    await play(VERSION_1)  # so that imports are not counted
    assert await peak(3000) < 1.5 * await peak(500)
