"""Background requests and pauses, which both limiters must treat alike."""

import asyncio
import ssl

import pytest
import trustme

from asyncsdk import LocalLimiter, RateLimited
from asyncsdk.fleet import RedisLimiter, pools
from asyncsdk.http import limiter as local
from asyncsdk.http.limiter import Charge
from asyncsdk.tasks import stop
from tests.support import until

SCOPE = "https://venue.test"


@pytest.fixture(params=["local", "redis"])
async def pair(request, stack):
    """The limiters of two clients: one in a process, and one each across processes."""
    if request.param == "local":
        return [LocalLimiter()] * 2
    url = request.getfixturevalue("server").url
    return [await stack.enter_async_context(RedisLimiter(url, timeout=30)) for _ in range(2)]


def take(limiter, weight, *, background=False, seconds=600, others=()):
    charges = [*others, Charge("pool", None, weight, 100, seconds, background)]
    return asyncio.create_task(limiter.acquire(SCOPE, charges, urgent=False, timeout=60))


def handicap(monkeypatch, seconds):
    for module in (local, pools):
        monkeypatch.setattr(module, "BACKGROUND_HANDICAP", seconds)


async def settle(*limiters):
    """Return once each limiter has answered all that it was asked before."""
    for limiter in limiters * 3:
        await asyncio.create_task(limiter.acquire("elsewhere", [], urgent=False, timeout=60))


@pytest.mark.parametrize(("bot", "share"), [(0, 50), (40, 30), (84, 10)])
async def test_the_background_gets_half_of_what_the_bot_leaves_and_at_least_a_tenth(
    pair, bot, share, monkeypatch
):
    handicap(monkeypatch, 0)  # as if the backlog were old
    await take(pair[0], bot)
    roomy = [Charge("roomy", None, 10, 10_000, 600, True)]
    reads = [take(each, 10, background=True, others=roomy) for each in pair * 6]
    await until(lambda: sum(read.done() for read in reads) >= share // 10)
    await settle(*pair)
    await asyncio.wait_for(take(pair[0], 95 - bot - share), 10)  # all the rest is the bot's
    assert sum(read.done() for read in reads) == share // 10
    await stop(*reads)


async def test_the_bot_passes_a_background_request_that_came_first(pair, monkeypatch):
    handicap(monkeypatch, 600)
    release = await take(pair[0], 95, seconds=0.05)
    read = take(pair[1], 10, background=True, seconds=0.05)
    await settle(*pair)
    order = take(pair[0], 90, seconds=0.05)
    await settle(*pair)
    release()
    await asyncio.wait_for(order, 10)
    assert not read.done()
    await stop(read)


async def test_a_bot_that_always_has_a_queue_does_not_starve_the_background(pair, monkeypatch):
    handicap(monkeypatch, 0.1)

    async def hammer():
        while True:
            release = await take(pair[0], 95, seconds=0.02)
            release()

    bots = [asyncio.create_task(hammer()) for _ in range(3)]
    await settle(*pair)
    for _ in range(2):
        (await asyncio.wait_for(take(pair[1], 10, background=True, seconds=0.02), 20))()
    await stop(*bots)


async def test_a_short_pause_never_cuts_a_longer_one_short(pair):
    pair[0].pause(SCOPE, 600)
    pair[0].pause(SCOPE, 0.001)
    with pytest.raises(RateLimited) as caught:
        await take(pair[0], 1)
    assert caught.value.retry_after > 500


async def test_without_redis_the_background_leaves_half_of_the_fallback_share(server):
    server.kill()
    async with RedisLimiter(server.url, fallback_share=0.4) as limiter:
        reads = [take(limiter, 10, background=True) for _ in range(4)]
        await until(lambda: sum(read.done() for read in reads) == 2)
        await asyncio.wait_for(take(limiter, 20), 10)
        await stop(*reads)


@pytest.mark.parametrize(("name", "is_trusted"), [("localhost", True), ("other.invalid", False)])
async def test_a_password_goes_only_to_the_host_that_the_url_names(tmp_path, name, is_trusted):
    authority, heard = trustme.CA(), bytearray()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    async def listen(reader, writer):
        heard.extend(await reader.read(4096))
        writer.transport.abort()

    async with await asyncio.start_server(listen, "127.0.0.1", 0, ssl=context) as server:
        port = server.sockets[0].getsockname()[1]
        url = f"rediss://:hunter2@localhost:{port}?ssl_ca_certs={tmp_path / 'ca.pem'}"
        async with RedisLimiter(url, timeout=30) as limiter:
            await take(limiter, 1)
    assert (b"hunter2" in heard) == is_trusted
