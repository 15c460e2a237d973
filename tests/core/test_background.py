"""The SDK's own reads as a client runs them, and how waiting shows."""

import asyncio
import contextvars
import time

import pytest

from asyncsdk import LocalLimiter, RateLimited, Unavailable
from asyncsdk.extend import Charge
from asyncsdk.http import waits
from asyncsdk.http.budget import background, hurried
from asyncsdk.tasks import stop
from tests.mock import hang
from tests.support import until


def marked(mark, call):
    context = contextvars.copy_context()
    context.run(mark.set, True)
    return asyncio.create_task(call, context=context)


@pytest.fixture
def read(mock):
    mock.on("GET", "/read", {})
    return lambda client, weight=1: client.request("GET", "/read", safe=True, weight=weight)


async def test_several_clients_backlogs_leave_the_bot_its_room(mock, dial, read):
    options = {"rate_limiter": LocalLimiter(), "rate_limits": {"general": (20, 600)}}
    clients = [await dial(**options) for _ in range(2)]
    backlog = [marked(background, read(client)) for client in clients * 100]
    await until(lambda: len(mock.requests) >= 10)
    mock.on("POST", "/write", {})
    await marked(background, clients[0].request("POST", "/write"))  # a write is always the bot's
    await read(clients[0], 8)
    assert len(mock.requests) == 12
    await until(lambda: clients[0].stats().background_wait)
    await stop(*backlog)


@pytest.mark.parametrize("mark", [background, hurried])
async def test_the_timeout_starts_when_a_patient_call_leaves_the_queue(mock, dial, read, mark):
    limiter = LocalLimiter()
    client = await dial(rate_limiter=limiter, rate_limits={"general": (10, 0.01)}, timeout=0.2)
    whole = Charge("general", None, 10, 10, 0.01)
    release = await limiter.acquire(mock.url, [whole], urgent=True, timeout=1)
    mock.on("GET", "/hang", hang)
    queued = marked(mark, client.request("GET", "/hang", safe=True))
    with pytest.raises(Unavailable, match="waiting for the rate limiter"):
        await read(client)
    limiter.pause(mock.url, 0.1)  # it would outlast a deadline that began in the queue
    release()
    with pytest.raises(Unavailable, match=r"waiting for the reply|connecting"):
        await queued


async def test_a_ban_is_the_venues_failure_and_is_raised_in_the_background_too(mock, dial, read):
    limiter = LocalLimiter()
    limiter.pause(mock.url, 600)
    with pytest.raises(RateLimited):
        await marked(background, read(await dial(rate_limiter=limiter)))


async def test_a_limiter_that_knows_nothing_of_the_background_still_works(dial, read):
    class Own:
        async def acquire(self, scope, charges, *, urgent, timeout):
            asked.append(([each.ceiling(urgent) for each in charges], int(timeout)))
            return lambda: None

        def pause(self, scope, seconds):
            pass

        def remaining(self, scope, charge):
            return None

    asked = []
    client = await dial(rate_limiter=Own(), rate_limits={"general": (100, 1)})
    await marked(background, read(client))
    assert asked == [([95], 10)]


async def test_waiting_is_counted_and_a_long_wait_is_logged_once_with_its_pool(
    mock, dial, caplog, monkeypatch
):
    monkeypatch.setattr(waits, "_LONG", 0.05)
    client = await dial(rate_limits={"orders_user_seconds": (2, 600)}, timeout=600)
    await client.balances()
    calls = [asyncio.create_task(client.balances()) for _ in range(40)]
    await asyncio.sleep(0)
    all_began = time.monotonic()
    await until(lambda: caplog.messages and time.monotonic() > all_began + 0.2)
    assert client.stats().rate_limit_wait > 32 * 0.2  # the others count once they leave their queue
    await stop(*calls)
    [message] = caplog.messages
    assert "'orders_user_seconds' (2 in 600 s)" in message
    assert client.stats().rate_limit_wait > 39 * 0.2
    assert client.stats().background_wait == 0


async def test_queueing_behind_slow_replies_is_no_wait_for_the_rate_limit(
    mock, dial, read, monkeypatch
):
    async def slow(request):
        await asyncio.sleep(0.15)
        return {}

    monkeypatch.setattr(waits, "_NOTICEABLE", 0.1)
    client = await dial()
    mock.on("GET", "/read", slow)
    await asyncio.gather(*(read(client) for _ in range(40)))
    assert client.stats().rate_limit_wait == 0
