"""All that the relay needs to know of a client and its stream beyond their public calls."""

from asyncsdk.account.user_stream import UserStream
from asyncsdk.client import Client


def account_of(client: Client) -> str:
    client._rest.require_credentials()
    return client._rest.account


def venue_time(client: Client) -> int:
    return client._rest.clock.now()


def closes_listen_key(client: Client) -> bool:
    socket = client._adapter.account_socket
    return bool(socket and socket.listen_key and not socket.listen_key.keep)


def opened_at(stream: UserStream) -> int:
    return stream._recovery.opened_at


def has_read_history(stream: UserStream) -> bool:
    """Up to its opening; or it has said that it cannot."""
    return not stream._recovery.owes_history or stream._recovery.said_gap


def resume_point(stream: UserStream) -> int:
    """A `since` that misses no fill once the buffered events have been read; 0 if unknown."""
    if stream._ledger.short:  # an order reports fills that have not been found, of any age
        return 0
    return stream._recovery.proved_to - int(stream._rest.settings.timing.overlap * 1000)
