"""What a refusal proves, and when the clock is to blame for it."""

import asyncio
import time

import pytest

from asyncsdk import AuthError, InvalidRequest, OutcomeUnknown, Rejected, Unavailable
from asyncsdk.http import rest
from tests.support import calls, until
from tests.venues.bitrue import stage

TIME = ("GET", "/api/v1/time")


def refusal(code):
    return {"code": code, "msg": "in words of its own"}


@pytest.mark.parametrize(
    ("body", "status", "kind"),
    [
        (refusal(-9876), 400, Rejected),
        (refusal(-9876), 412, Rejected),
        (refusal(-9876), 200, OutcomeUnknown),
        (refusal(-9876), 408, OutcomeUnknown),
        (refusal(-9876), 500, OutcomeUnknown),
        *((refusal(code), 400, OutcomeUnknown) for code in (-1000, -1001, -1006, -1007, -1141)),
        ("<html>Bad request</html>", 400, OutcomeUnknown),
    ],
)
async def test_a_4xx_in_the_envelope_is_a_refusal_unless_its_code_says_otherwise(
    mock, dial, body, status, kind
):
    mock.on("POST", "/write", body, status)
    with pytest.raises(kind):
        await (await dial()).request("POST", "/write", signed=True)
    assert len(mock.seen("POST", "/write")) == 1


@pytest.mark.parametrize(
    ("body", "status", "is_checked"),
    [
        (refusal(-9876), 400, True),
        (refusal(-9876), 200, True),
        (refusal(-2015), 401, True),
        ("expired", 400, True),
        (refusal(-2013), 400, False),
        ("", 404, False),
    ],
)
async def test_an_unexplained_refusal_checks_the_clock(mock, dial, body, status, is_checked):
    client = await dial()
    await client.balances()
    mock.on(*TIME, lambda _: {"serverTime": stage.now() + 40_000})
    mock.on("POST", "/write", body, status)
    with pytest.raises((Rejected, OutcomeUnknown)) as caught:
        await client.request("POST", "/write", signed=True)
    assert (client.stats().clock_offset_ms > 30_000) == is_checked
    assert len(mock.seen("POST", "/write")) == 1 + isinstance(caught.value, AuthError)


async def test_a_refusal_does_not_wait_for_a_clock_that_cannot_change_it(mock, dial, monkeypatch):
    async def slow_time(_):
        await refused.wait()
        return {"serverTime": stage.now() + 40_000}

    monkeypatch.setattr(rest, "_CLOCK_GLANCE", 0.01)
    refused, client = asyncio.Event(), await dial(timeout=60)
    await client.balances()
    mock.on(*TIME, slow_time)
    mock.on("POST", "/write", refusal(-9876), 400)
    with pytest.raises(Rejected):
        await asyncio.wait_for(client.request("POST", "/write", signed=True), 10)
    refused.set()
    await until(lambda: client.stats().clock_offset_ms > 30_000)


def arrive_late(mock, method, times):
    """Bitrue has one code for a late request and a bad key."""

    async def answer(request):
        if len(mock.seen(method, "/late")) > times:
            return {}
        await asyncio.sleep(0.03)
        return refusal(-1022)

    mock.on(method, "/late", answer)


async def test_a_read_that_arrived_late_is_signed_anew(mock, dial):
    arrive_late(mock, "GET", 2)
    client = await dial(recv_window_ms=20)
    assert await client.request("GET", "/late", signed=True, safe=True) == {}
    assert len({seen.query for seen in mock.seen("GET", "/late")}) == 3


@pytest.mark.parametrize(("method", "kind"), [("GET", Unavailable), ("POST", Rejected)])
async def test_lateness_never_ends_in_auth_error(mock, dial, method, kind):
    arrive_late(mock, method, 100)
    client = await dial(recv_window_ms=20)
    with pytest.raises(kind, match="receive window") as caught:
        await client.request(method, "/late", signed=True, safe=method == "GET")
    assert type(caught.value) is kind


async def test_a_bad_key_is_still_an_auth_error(mock, dial):
    mock.on("GET", "/api/v1/account", refusal(-1022), 401)
    with pytest.raises(AuthError):
        await (await dial()).balances()


async def test_a_step_of_this_machines_clock_is_noticed_before_it_costs_a_refusal(
    mock, dial, monkeypatch
):
    client, wall = await dial(), time.time
    mock.on(*TIME, lambda _: {"serverTime": int(wall() * 1000)})
    await client.balances()
    monkeypatch.setattr(time, "time", lambda: wall() + 20)
    await client.balances()
    assert client.stats().clock_offset_ms < -19_000


@pytest.mark.parametrize("venue", ["bitrue", "chainup", "echobit", "ubitex"])
async def test_a_read_survives_a_step_of_the_venues_clock(simulate, connect, venue):
    sim = await simulate(venue)
    client = await connect(sim)
    await client.balances()
    sim.faults.skew_clock(90)
    assert await client.balances()
    assert len(calls(sim, "balances")) == 3


async def test_a_parameter_must_have_a_name(dial):
    with pytest.raises(InvalidRequest, match="must be a str"):
        await (await dial()).request("GET", "/any", params={1: 2})
