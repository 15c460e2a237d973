"""REST and sockets connect alike: names, addresses and proxies."""

import asyncio
import base64
import socket
import sys
from urllib.parse import quote

import pytest

from asyncsdk import (
    Bitrue,
    InvalidRequest,
    LocalLimiter,
    RateLimited,
    Unavailable,
    Unsupported,
)
from tests.core.test_secrets import Proxy, port_of
from tests.support import buy
from tests.venues.bitrue import stage

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8")


async def use_both(client):
    async with client.wire_stream([]):
        await client.balances()


def note_peers(mock):
    peers, handle = set(), mock._handle

    async def note(request):
        peers.add(request.remote)
        return await handle(request)

    mock._runner.server.request_handler = note
    return peers


def resolve_to(monkeypatch, *addresses):
    """Make `localhost` a name with these loopback addresses."""
    real = socket.getaddrinfo

    def look_up(host, *others, **options):
        hosts = addresses if host == "localhost" else [host]
        return [row for each in hosts for row in real(each, *others, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)


class Socks(Proxy):
    async def relay(self, reader, writer):
        self.relays.add(asyncio.current_task())

        async def field():
            return await reader.readexactly((await reader.readexactly(1))[0])

        await reader.readexactly(1), await field()
        writer.write(b"\x05\x02")
        await reader.readexactly(1)
        login = await field(), await field()
        writer.write(b"\x01\x00")
        assert await reader.readexactly(4) == b"\x05\x01\x00\x03"  # connect, to a name
        self.asked.append((*login, await field(), writer.get_extra_info("peername")[0]))
        await reader.readexactly(2)
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        writer.write(b"\x05\x00\x00\x01" + bytes(6))
        await asyncio.gather(self.pipe(reader, far_writer), self.pipe(far_reader, writer))


async def test_every_request_and_handshake_has_a_user_agent(mock, dial, backend):
    await use_both(await dial(ws_backend=backend))
    assert mock.seen("GET", "/stream")
    assert {seen.headers.get("User-Agent") for seen in mock.requests} == {"asyncsdk"}


@linux_only
@pytest.mark.parametrize("death", ["silent", "hangs up"])
async def test_a_dead_first_address_is_passed_over(stack, tls, backend, monkeypatch, death):
    mock = await stage.start_mock(stack, tls[0])
    dead = ("127.0.0.2", port_of(mock))
    if death == "silent":  # with its backlog full, it answers no SYN
        stack.enter_context(socket.create_server(dead, backlog=0))
        stack.enter_context(socket.create_connection(dead))
    else:
        server = await asyncio.start_server(lambda _, writer: writer.transport.abort(), *dead)
        await stack.enter_async_context(server)
    resolve_to(monkeypatch, "127.0.0.2", "127.0.0.1")
    async with stage.mock_client(mock, ssl=tls[1], ws_backend=backend) as client:
        await buy(client)
    plain = await stage.start_mock(stack)
    addresses = {"user_socket": mock.url.replace("https", "wss") + "/stream"}
    options = {"ssl": tls[1], "ws_backend": backend, "addresses": addresses}
    async with stage.mock_client(plain, **options) as client, client.wire_stream([]):
        assert mock.sockets


@linux_only
async def test_everything_leaves_by_the_local_address(mock, dial, backend):
    peers = note_peers(mock)
    await use_both(await dial(ws_backend=backend, local_address="127.0.0.7"))
    assert peers == {"127.0.0.7"}


@linux_only
async def test_each_local_address_has_its_own_budget_and_ban_but_shares_the_account(mock, dial):
    limiter = LocalLimiter()
    one, twin, other = [
        await dial(rate_limiter=limiter, local_address=f"127.0.0.{last}") for last in (7, 7, 8)
    ]
    full = other.stats().rate_budget
    await one.balances()
    left = one.stats().rate_budget
    assert twin.stats().rate_budget == left
    assert other.stats().rate_budget["general"] == full["general"] > left["general"]
    pool = "orders_user_seconds"
    assert other.stats().rate_budget[pool] == left[pool] < full[pool]

    mock.on("POST", "/banned", "", 418)
    for call in (one.request("POST", "/banned"), twin.balances()):
        with pytest.raises(RateLimited):
            await call
    await other.balances()


@pytest.mark.parametrize("address", ["eth0", "", 7, ("127.0.0.1", 0)])
def test_a_local_address_must_be_an_ip_address(address):
    with pytest.raises(InvalidRequest, match="local_address"):
        Bitrue(local_address=address)


async def test_a_local_address_that_cannot_reach_the_venue_is_never_replaced(mock, dial):
    with pytest.raises(Unavailable, match="Nothing was sent"):
        await (await dial(local_address="::1")).request("POST", "/order")
    assert not mock.requests


@linux_only
async def test_a_socks_proxy_carries_both_and_looks_up_the_name(stack, tls, backend):
    mock = await stage.start_mock(stack, tls[0])
    proxy = await stack.enter_async_context(Socks(port_of(mock)))
    address = proxy.url.replace("http://", "socks5://bot:h%C3%BCnter%402@")
    options = {"ssl": tls[1], "ws_backend": backend, "local_address": "127.0.0.7"}
    async with stage.mock_client(mock, proxy=address, **options) as client:
        await use_both(client)
    assert set(proxy.asked) == {(b"bot", "hünter@2".encode(), b"localhost", "127.0.0.7")}
    assert len(proxy.asked) == 3  # the listen key's host, the socket and REST


@pytest.mark.parametrize("password", ["hunter2", "hunter2€"])
async def test_a_failing_socks_proxy_is_an_error_without_the_password(mock, dial, password):
    def refuse(reader, writer):
        writer.write(b"\x05\x02\x01\x01")
        asyncio.get_running_loop().call_later(0.01, writer.close)

    async with await asyncio.start_server(refuse, "127.0.0.1", 0) as server:
        address = f"socks5://bot:{quote(password)}@127.0.0.1:{server.sockets[0].getsockname()[1]}"
        with pytest.raises(Unavailable, match=r"the proxy at .* Nothing was sent") as caught:
            await (await dial(proxy=address)).request("POST", "/order")
        await asyncio.sleep(0.02)
    assert "hunter2" not in str(caught.value)
    assert not mock.requests


async def test_both_log_in_to_a_proxy_with_the_bytes_that_its_url_spells(stack, tls, backend):
    mock = await stage.start_mock(stack, tls[0])
    proxy = await stack.enter_async_context(Proxy(port_of(mock)))
    address = proxy.url.replace("//", f"//bot:{quote('ä€')}@")
    async with stage.mock_client(mock, proxy=address, ssl=tls[1], ws_backend=backend) as client:
        await use_both(client)
    login = base64.b64encode("bot:ä€".encode()).decode()
    assert [login in head for head in proxy.heads] == [True] * 3


async def test_a_missing_extra_is_met_with_a_command_that_works(dial, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_socks", None)
    with pytest.raises(Unsupported, match="pip install 'python-socks>="):
        await dial(proxy="socks5://127.0.0.1:1")
    monkeypatch.setitem(sys.modules, "picows", None)
    monkeypatch.delitem(sys.modules, "asyncsdk.ws.picows_backend", raising=False)
    with pytest.raises(Unsupported, match="pip install 'picows>="):
        await use_both(await dial(ws_backend="picows"))


async def test_from_env_takes_the_base_url_unless_it_is_given_one(mock, monkeypatch):
    for name, value in {"API_KEY": "key", "SECRET": "secret", "BASE_URL": mock.url}.items():
        monkeypatch.setenv(f"BITRUE_{name}", value)
    assert mock.url in repr(Bitrue.from_env())
    assert "127.0.0.1:1>" in repr(Bitrue.from_env(base_url="http://127.0.0.1:1"))
    monkeypatch.setenv("BITRUE_BASE_URL", "")  # a script's slip must not mean the real venue
    with pytest.raises(InvalidRequest, match="BITRUE_BASE_URL"):
        Bitrue.from_env()


@pytest.mark.parametrize(
    ("answer", "said"), [(b"HTTP/1.1 407 Who?\r\n\r\n", "407"), (b"", "did not answer CONNECT")]
)
async def test_a_proxy_that_opens_no_tunnel_is_sent_nothing_more(stack, tls, answer, said):
    async def refuse(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(answer)
        writer.close()

    mock = await stage.start_mock(stack, tls[0])
    async with await asyncio.start_server(refuse, "127.0.0.1", 0) as server:
        proxy = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with stage.mock_client(mock, proxy=proxy, ssl=tls[1]) as client:
            with pytest.raises(Unavailable, match=f"{said}.*Nothing was sent"):
                await client.request("POST", "/order")
    assert not mock.requests
