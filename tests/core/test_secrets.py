"""Credentials stay where they belong: out of text, and off other hosts."""

import asyncio
import logging
import re
import traceback

import pytest
from aiohttp import web

from asyncsdk import (
    Bitrue,
    Error,
    InvalidRequest,
    OutcomeUnknown,
    Reconnected,
    Unavailable,
    Unrecognized,
)
from tests.mock import hang, hang_up
from tests.support import buy, next_of, quick, read_until, until
from tests.venues.bitrue import stage


def echo(request):
    return f"{request.raw_path} {dict(request.headers)}"


async def garble(request):
    request.transport.write(f"NOT HTTP {request.raw_path}\r\n\r\n".encode())
    await hang(request)


FAILURES = [
    (hang_up, 200),
    (hang, 200),
    (garble, 200),
    (echo, 200),
    (echo, 500),
    (lambda request: {"code": -1022, "msg": echo(request)}, 401),
    (lambda request: web.Response(status=307, headers={"Location": request.raw_path}), 200),
]


async def test_no_credential_reaches_a_log_a_repr_or_a_traceback(mock, dial, backend, caplog):
    caplog.set_level(logging.DEBUG)
    client = await dial(ws_backend=backend, timing=quick(key_renewal=0.01), timeout=1)
    texts = [repr(client), repr(vars(client)), repr(vars(client._rest))]

    async def capture(call):
        with pytest.raises(Error) as caught:
            await call
        error = caught.value
        assert (error.__cause__, error.__context__) == (None, None)
        texts.extend([repr(error), repr(vars(error)), *traceback.format_exception(error)])

    async with client.user_stream() as events:
        await mock.push(f"bad key {stage.LISTEN_KEY} of {stage.KEY}")
        texts.append(repr(await next_of(events, Unrecognized)))
        for number, (reply, status) in enumerate(FAILURES):
            mock.on("POST", f"/fail/{number}", reply, status)
            mock.on("DELETE", f"{stage.KEYS}/{stage.LISTEN_KEY}", reply, status)
            if reply is not hang:
                await capture(client.api.close_listen_key(stage.LISTEN_KEY))
            await capture(client.request("POST", f"/fail/{number}", signed=True))

        for reply in (garble, echo):
            mock.on("GET", "/stream", reply, 500)
            attempts = len(mock.seen("GET", "/stream"))
            for socket in mock.sockets:
                await socket.close(message=stage.LISTEN_KEY.encode())
            await until(lambda attempts=attempts: len(mock.seen("GET", "/stream")) > attempts + 1)
            texts.append(repr(events.stats()))
        mock.on_socket("/stream", stage.acknowledge)
        texts.extend(map(repr, await read_until(events, Reconnected)))

    ours = [record for record in caplog.records if record.name != "aiohttp.server"]
    said = "\n".join([*texts, *map(logging.Formatter().format, ours)])
    signatures = re.findall(r"signature=(\w+)", " ".join(each.query for each in mock.requests))
    assert len(signatures) > len(FAILURES)
    for credential in (stage.KEY, stage.SECRET, stage.LISTEN_KEY, *signatures):
        assert credential not in said


@pytest.mark.parametrize("status", [302, 307])
async def test_a_redirect_is_never_followed(mock, dial, stack, status):
    elsewhere = await stage.start_mock(stack)
    mock.on("POST", "/moved", "", status, {"Location": f"{elsewhere.url}/moved"})
    with pytest.raises(OutcomeUnknown, match=f"redirects to {elsewhere.url}"):
        await (await dial()).request("POST", "/moved", signed=True)
    assert not elsewhere.requests


def without_origin(data):
    return re.sub(rb"^([A-Z]+) http://[^/]+", rb"\1 ", data)


class Proxy:
    """Relays to one local port whatever it is asked, and notes each request line."""

    def __init__(self, port):
        self.port, self.asked, self.heads, self.relays = port, [], [], set()

    async def __aenter__(self):
        self.server = await asyncio.start_server(self.relay, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *exc_info):
        self.server.close()
        await asyncio.gather(*self.relays)

    async def relay(self, reader, writer):
        self.relays.add(asyncio.current_task())
        head = await reader.readuntil(b"\r\n\r\n")
        self.heads.append(head.decode())
        self.asked.append(head.split()[0].decode())
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        if head.startswith(b"CONNECT"):
            writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        else:
            far_writer.write(without_origin(head))
        await asyncio.gather(self.pipe(reader, far_writer), self.pipe(far_reader, writer))

    async def pipe(self, reader, writer):
        try:
            while data := await reader.read(65536):
                writer.write(without_origin(data))
        except ConnectionError:
            pass
        writer.close()


def port_of(sim):
    return int(sim.url.rpartition(":")[2])


@pytest.mark.parametrize("secure", [False, True])
async def test_one_proxy_setting_carries_rest_and_sockets(
    simulate, connect, stack, tls, backend, secure
):
    sim = await simulate("bitrue", ssl=tls[0] if secure else None)
    decoy = await simulate("bitrue", ssl=tls[0] if secure else None, seed=1)
    proxy = await stack.enter_async_context(Proxy(port_of(sim)))
    # The client names the decoy, so only traffic through the proxy reaches the simulator.
    login = proxy.url.replace("//", "//user:hunter2@")
    client = await connect(sim, base_url=decoy.url, proxy=login, ssl=tls[1], ws_backend=backend)
    async with client.wire_stream(["user_order_update"]) as wire:
        assert (await buy(client)).id == (await anext(wire)).order_id
    assert "CONNECT" in proxy.asked
    assert all("Basic dXNlcjpodW50ZXIy" in head for head in proxy.heads)
    assert not decoy.requests


async def test_proxy_variables_are_ignored_by_rest_and_sockets_alike(
    sim, connect, stack, backend, monkeypatch
):
    proxy = await stack.enter_async_context(Proxy(port_of(sim)))
    monkeypatch.setenv("no_proxy", "")
    for name in ("http_proxy", "https_proxy", "ws_proxy", "all_proxy"):
        monkeypatch.setenv(name, proxy.url)
    async with (await connect(sim, ws_backend=backend)).user_stream():
        assert sim.sockets == 1
    assert not proxy.asked


async def test_a_failing_proxy_is_an_error_and_never_a_direct_connection(
    sim, connect, stack, backend
):
    async with Proxy(port_of(sim)) as proxy:
        pass
    login = proxy.url.replace("//", "//user:hunter2@")
    client = await connect(sim, proxy=login, ws_backend=backend, timeout=0.5)
    with pytest.raises(Unavailable) as caught:
        await client.markets()
    assert "hunter2" not in str(caught.value)
    client._catalog.replace((await (await connect(sim)).markets()).values())
    sent = len(sim.requests)
    with pytest.raises(Unavailable, match="proxy"):
        async with client.watch_book("BTC/USDT"):
            pass
    assert len(sim.requests) == sent


def test_plain_http_needs_loopback_or_consent():
    """Constructors do no I/O, so these hosts are never contacted."""
    with pytest.raises(InvalidRequest, match="allow_insecure"):
        Bitrue(base_url="http://gateway.example")
    with pytest.raises(InvalidRequest, match="allow_insecure"):
        Bitrue(addresses={"user_socket": "ws://gateway.example/stream"})
    assert Bitrue(base_url="http://gateway.example", allow_insecure=True)
    assert Bitrue(base_url="http://[::1]:8000")


async def test_credentials_are_trimmed_and_read_from_the_environment(sim, monkeypatch):
    monkeypatch.setenv("BITRUE_API_KEY", f" {sim.api_key}\r\n")
    monkeypatch.delenv("BITRUE_SECRET", raising=False)
    with pytest.raises(InvalidRequest, match="BITRUE_SECRET"):
        Bitrue.from_env(base_url=sim.url)
    monkeypatch.setenv("BITRUE_SECRET", f"\t{sim.secret} ")
    async with Bitrue.from_env(base_url=sim.url) as client:
        assert await client.balances()
    with pytest.raises(InvalidRequest, match="line break") as caught:
        Bitrue("first\nsecond", base_url=sim.url)
    assert "first" not in str(caught.value)


@pytest.mark.parametrize(
    "options",
    [
        {"timeout": 0},
        {"recv_window_ms": 5.0},
        {"ws_backend": "curl"},
        {"proxy": "socks4://localhost:1"},
        {"base_url": "localhost:8000"},
        {"addresses": {"nope": "http://localhost"}},
        {"time_out": 3},
        {"rate_limits": {"nope": (1, 1)}},
        {"rate_limits": {"general": (0, 1)}},
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(InvalidRequest):
        Bitrue(**options)
