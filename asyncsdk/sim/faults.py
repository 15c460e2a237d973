"""Ways to make the exchange misbehave. Every call takes effect at once."""

from collections.abc import Callable, Collection

from .books import Account
from .engine import Engine
from .past import MAX_LAG
from .server import CALLS, FAILURES, Failure, Server
from .sockets import ACCOUNT_FRAMES, MARKET_FRAMES, Hub, Send, Shuffle, Subject


class Faults:
    """Where a fault takes a `count`, `None` keeps it going until `clear()`."""

    def __init__(self, engine: Engine, hub: Hub, server: Server, account: Account) -> None:
        self._engine = engine
        self._hub = hub
        self._server = server
        self._account = account

    def drop_sockets(self, code: int | None = None) -> None:
        """Cut every socket without warning, or close it politely with `code`."""
        for connection in list(self._hub.connections):
            if code is None or connection.stalled:
                connection.abort()
            else:
                connection.close(code)

    def stall_sockets(self) -> None:
        """Open sockets go silent for good, answering not even a ping. New ones work."""
        for connection in self._hub.connections:
            connection.stall()

    def refuse_sockets(self, count: int | None = None) -> None:
        """Answer handshakes with HTTP 503."""
        self._hub.handshake_faults.add(True, count)

    def refuse_subscriptions(self, count: int | None = None) -> None:
        """Answer subscriptions with an error, where the venue has one."""
        self._hub.subscription_faults.add("refuse", count)

    def ignore_subscriptions(self, count: int | None = None) -> None:
        """Leave subscriptions without an answer or an effect."""
        self._hub.subscription_faults.add("ignore", count)

    def silence_channel(self, symbol: str, kind: str = "book") -> None:
        """Open sockets stop carrying one market's book, trade, ticker or candle frames.

        Nothing tells the client, and subscribing again mends it.
        """
        self._hub.forget(self._subject(symbol, kind))

    def refuse_channel(self, symbol: str, kind: str = "book") -> None:
        """Until `clear()`, refuse to subscribe to one market's frames of a kind."""
        self._hub.refused.add(self._subject(symbol, kind))

    def lose_frames(self, count: int | None = 1, kind: str | None = None) -> None:
        """Do not send the next frames of a `kind`; by default, of orders, fills or balances."""
        self._tamper(lambda send: None, count, kind)

    def repeat_frames(self, count: int | None = 1, kind: str | None = None) -> None:
        """Send the next frames twice."""

        def twice(send: Send) -> None:
            send()
            send()

        self._tamper(twice, count, kind)

    def delay_frames(self, seconds: float, count: int | None = 1, kind: str | None = None) -> None:
        """Send frames late. Later frames overtake them."""
        self._tamper(lambda send: self._hub.timers.later(seconds, send), count, kind)

    def reorder_frames(self, count: int = 2, kind: str | None = None) -> None:
        """Hold `count` frames and send them last first; after 0.2 s, as many as have come."""
        self._tamper(Shuffle(count, self._hub.timers), count, kind)

    def send_frame(self, raw: str | bytes) -> None:
        """Send a text or binary frame, as given, to every user socket."""
        for connection in self._hub.connections:
            if connection.is_private:
                connection.send(raw)

    def expire_listen_keys(self, close_sockets: bool = False) -> None:
        """Forget every listen key. Its sockets stay up and carry no events, unless closed."""
        for account in self._engine.accounts.values():
            self._hub.keys.end_all(account)
        for connection in list(self._hub.connections):
            if close_sockets and connection.listen_key:
                connection.close()

    def revoke_api_key(self, account: Account | None = None) -> None:
        """Refuse the account's API key until `clear()`, and end its listen key."""
        account = account or self._account
        account.revoked = True
        self._hub.keys.end_all(account)

    def skew_clock(self, seconds: float) -> None:
        """Set the venue's clock this far ahead of the machine's; behind, if negative."""
        self._engine.skew_ms = round(seconds * 1000)

    def rate_limit(self, seconds: float) -> None:
        """Answer 429 for this long. A client that keeps asking is banned."""
        self._server.limiter.pause(seconds)

    def ban(self, seconds: float) -> None:
        """Answer 418 for this long."""
        self._server.limiter.ban(seconds)

    def fail(
        self, call: str, how: int | str, *, count: int | None = 1, after: bool = False
    ) -> None:
        """Fail a call with an HTTP status, or as reset, stall, empty, html or indefinite.

        With `after`, the venue acts on the request first: the order is booked, and the client
        is not told.
        """
        if not (isinstance(how, int) and 200 <= how <= 599):
            _check("failure", how, FAILURES, "an HTTP status, ")
        self._server.failures.add(Failure(how, after), count, _calls(call))

    def delay_reply(self, call: str, seconds: float, count: int | None = 1) -> None:
        """Act on a call at once and answer it late."""
        self._server.delays.add(seconds, count, _calls(call))

    def repeat_reply(self, call: str, count: int | None = 1, *, delay: float = 0) -> None:
        """Send a reply again after `delay` seconds, unless its connection is in use by then."""
        self._server.repeats.add(_seconds(delay), count, _calls(call))

    def close_idle_connections(self) -> None:
        """Close every HTTP connection that is between requests."""
        self._server.keep_alive.close_idle()

    def limit_keep_alive(self, seconds: float) -> None:
        """From now on, close an HTTP connection that has been idle this long after a reply."""
        self._server.keep_alive.limit = _seconds(seconds)

    def lag(self, seconds: float) -> None:
        """REST reads show each account as it was this long ago: at most 300 s, and 0 to stop.

        Writes and sockets are not behind.
        """
        if _seconds(seconds) > MAX_LAG:
            raise ValueError(f"the simulator remembers {MAX_LAG} s, so it cannot lag {seconds} s")
        self._server.lag = seconds

    def latency(self, seconds: float) -> None:
        """Every request and handshake takes this much longer. The venue acts halfway."""
        self._server.latency = _seconds(seconds)

    def clear(self) -> None:
        """Call off pending faults, lift any ban, and restore the clock and revoked API keys."""
        self._hub.handshake_faults.clear()
        self._hub.subscription_faults.clear()
        self._hub.frame_faults.clear()
        self._hub.refused.clear()
        self._server.failures.clear()
        self._server.delays.clear()
        self._server.repeats.clear()
        self._server.keep_alive.limit = None
        self._server.lag = self._server.latency = 0
        self._server.limiter.pardon()
        self._engine.skew_ms = 0
        for account in self._engine.accounts.values():
            account.revoked = False

    def _subject(self, symbol: str, kind: str) -> Subject:
        _check("kind of channel", kind, MARKET_FRAMES)
        return self._server.dialect.listing(symbol).symbol, kind

    def _tamper(self, fault: Callable[[Send], object], count: int | None, kind: str | None) -> None:
        if kind is not None:
            _check("kind of frame", kind, ACCOUNT_FRAMES + MARKET_FRAMES)
        self._hub.frame_faults.add(fault, count, ACCOUNT_FRAMES if kind is None else (kind,))


def _seconds(value: float) -> float:
    if not 0 <= value < float("inf"):
        raise ValueError(f"a number of seconds cannot be {value!r}")
    return value


def _calls(call: str) -> tuple[str] | None:
    _check("call", call, (*CALLS, "any"))
    return None if call == "any" else (call,)


def _check(what: str, value: object, choices: Collection[str], also: str = "") -> None:
    if value not in choices:
        raise ValueError(f"unknown {what} {value!r}; choose from {also}{', '.join(choices)}")
