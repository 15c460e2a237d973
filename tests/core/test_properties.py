"""Seeded searches for a history, or a payload, that breaks a promise."""

import contextlib
import json
from decimal import Decimal

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import structs

from asyncsdk import (
    Balance,
    Bitrue,
    Error,
    Fill,
    Order,
    OrderStatus,
    OrderType,
    Side,
    Source,
    Unrecognized,
)
from asyncsdk.account.ledger import Ledger
from asyncsdk.extend import Route
from asyncsdk.http.transport import Reply
from asyncsdk.model import Market
from asyncsdk.venues.bitrue import wire
from asyncsdk.ws.link import Link
from tests.support import only
from tests.venues.bitrue import stage

seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.too_slow],
)

PROGRESS = ["PENDING", "OPEN", "PARTIALLY_FILLED", "CANCELING", "CANCELED", "FILLED"]
SIZE = Decimal(10)


@st.composite
def histories(draw):
    """What truly happened, as the frames that would tell of it, and where it ended."""
    frames, orders, fills = [], {}, []
    free = locked = Decimal(0)
    time = 1000

    def report(order, **changes):
        orders[order.id] = structs.replace(order, **changes)
        frames.append(orders[order.id])
        return orders[order.id]

    for number in range(draw(st.integers(1, 4))):
        symbol = draw(st.sampled_from(["A/Q", "B/Q"]))
        terms = (symbol, Side.BUY, OrderType.LIMIT, OrderStatus.PENDING, SIZE, SIZE, None, 0, 0, 1)
        order = report(Order(str(number), f"c{number}", *terms, Source.STREAM))
        order = report(order, status=OrderStatus.OPEN)
        for trade, size in enumerate(draw(st.lists(st.integers(1, 6), max_size=4))):
            size = min(size, SIZE - order.filled)
            if size:
                terms = (order.id, symbol, Side.BUY, SIZE, Decimal(size), None, None, 1, None)
                fills.append(Fill(str(trade), *terms, Source.STREAM))  # ids repeat across orders
                frames.append(fills[-1])
                done = order.filled + size == SIZE
                status = OrderStatus.FILLED if done else OrderStatus.PARTIALLY_FILLED
                order = report(order, status=status, filled=order.filled + size)
                free, locked, time = free + size, locked + 1, time + draw(st.integers(0, 1))
                frames += [("A", free, None, time), ("A", None, locked, time)]
        if not order.status.is_final and draw(st.booleans()):
            report(report(order, status=OrderStatus.CANCELING), status=OrderStatus.CANCELED)
    return frames, orders, fills, Balance("A", free, locked), time


@seeded
@given(histories(), st.data())
def test_any_repetition_reordering_and_loss_then_recovery_gives_the_true_history(history, data):
    frames, orders, fills, balance, end = history
    events = []
    ledger = Ledger(events.append, lambda: None)

    def deliver(some):
        for frame in some:
            if isinstance(frame, tuple):
                ledger.balance(*frame)
            else:
                (ledger.fill if isinstance(frame, Fill) else ledger.order)(frame)

    mangled = st.lists(st.sampled_from(frames), max_size=2 * len(frames))
    deliver(data.draw(mangled))
    ledger.balances.begin_snapshot()
    read = [structs.replace(each, source=Source.REST) for each in [*orders.values(), *fills]]
    late = [frame for frame in data.draw(mangled) if not isinstance(frame, tuple)]
    deliver(data.draw(st.permutations(read + late)))
    ledger.balances.apply_snapshot([balance], end + 1)
    deliver(data.draw(mangled))  # frames that were delayed past the recovery

    assert sorted(fill.key for fill in only(Fill, events)) == sorted(fill.key for fill in fills)
    held = ledger.balances.current["A"]
    assert (held.free, held.locked) == (balance.free, balance.locked)
    assert ledger.open_orders.keys() == {n for n, o in orders.items() if not o.status.is_final}
    assert ledger.short == ledger.orphans == set()
    for order in orders.values():
        told, explained = [], 0
        for event in events:
            if isinstance(event, Fill) and event.order_id == order.id:
                explained += event.quantity
            elif isinstance(event, Order) and event.id == order.id:
                assert event.filled <= explained
                told.append((PROGRESS.index(event.status), event.filled))
        assert told[-1] == (PROGRESS.index(order.status), order.filled)
        assert len(set(told)) == len(told)
        assert all(list(column) == sorted(column) for column in zip(*told, strict=True))


odd_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.sampled_from(["", "NaN", "sNaN", "-Infinity", "1e999999999", "-1", "ping", "ok"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


@st.composite
def payloads(draw, *shapes):
    """Noise, or a sound payload with some fields or bytes spoiled."""
    shape = draw(st.sampled_from(shapes))
    spoiled = shape | draw(st.dictionaries(st.sampled_from(list(shape)), odd_values, max_size=3))
    text = json.dumps(spoiled).encode()
    cut = draw(st.integers(0, len(text)))
    noise = draw(st.binary(max_size=20))
    return draw(st.sampled_from([text, text, text, noise, text[:cut] + noise, b"\x1f\x8b" + noise]))


STRANGERS = set(map(str, range(1000)))  # so many that no unknown symbol reloads the markets
FRAMES = (
    stage.fill_frame(1, "1", E=1, T=1, O=1),
    stage.balance_frame(time=1, F="1", L="2"),
    {"event": "ping", "ts": 1, "status": "ok", "channel": "x"},
)


@seeded
@given(st.lists(payloads(*FRAMES), max_size=3))
def test_no_frame_gives_anything_but_an_event(frames):
    client = Bitrue("key", "secret", base_url="http://127.0.0.1")  # it is never connected
    client._catalog.replace([Market(symbol="BTC/USDT", id="BTCUSDT", base="BTC", quote="USDT")])
    stream, connection = client.user_stream(), client._connection
    stream._waiting, stream._strangers = None, STRANGERS
    connection._listeners.append(stream)
    connection.channels = dict.fromkeys(client._adapter.account_socket.channels, (stream,))
    link = Link(connection._protocol, client._rest, connection._on_frame)
    link.socket.send = lambda frame: None
    for frame in frames:
        link.socket.on_message(frame)
    for event in stream._events:
        assert isinstance(event, Order | Fill | Balance | Unrecognized)
        amounts = [each for each in structs.astuple(event) if isinstance(each, Decimal)]
        assert all(amount.is_finite() for amount in amounts)


@seeded
@given(
    payloads(stage.order_row(time=1), {"code": -1102, "msg": "no", "data": None}),
    st.sampled_from([200, 302, 400, 429, 500]),
)
def test_no_reply_raises_anything_but_our_own_error(body, status):
    reader = Bitrue(base_url="http://127.0.0.1")._rest._replies
    with contextlib.suppress(Error):
        order = reader.read(Route("GET", "/", wire.Order), Reply(status, {}, body), None)
        assert (status, type(order.order_id)) == (200, str)
        assert order.price is None or order.price.is_finite()
