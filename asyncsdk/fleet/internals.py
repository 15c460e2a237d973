"""All that the relay needs to know of a client and its stream beyond their public calls."""

from typing import Any

from asyncsdk.account.events import AccountEvents
from asyncsdk.account.user_stream import LiveStream
from asyncsdk.client.probe import Probe
from asyncsdk.client.trading import TradingCalls


def account_of(client: TradingCalls[Any]) -> str:
    rest = Probe(client).rest
    rest.require_credentials()
    return rest.account


def venue_time(client: TradingCalls[Any]) -> int:
    return Probe(client).rest.clock.now()


async def fresh_venue_time(client: TradingCalls[Any]) -> int:
    await Probe(client).rest.clock.sync()
    return venue_time(client)


def closes_listen_key(client: TradingCalls[Any]) -> bool:
    socket = Probe(client).adapter.account_socket
    return bool(socket and socket.listen_key and not socket.listen_key.keep)


def live(stream: AccountEvents[Any, Any]) -> LiveStream[Any, Any]:
    """A client's stream, which also says how far it has read."""
    assert isinstance(stream, LiveStream)
    return stream
