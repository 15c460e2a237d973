"""The quick form of a frame must tell the ledger exactly what the full form does."""

import json
from collections import defaultdict
from unittest.mock import Mock

import pytest

from asyncsdk import OrderStatus
from asyncsdk.decoding import MALFORMED
from asyncsdk.venues.bitrue import lean_frames
from asyncsdk.venues.bitrue.sockets import BitrueAccountSocket

REPORT = {"e": "ORDER", "s": "btcusdt", "i": 1, "S": 1, "o": 1, "X": 2, "t": 5, "T": 9}
REPORT |= {"q": "1.0", "p": "1.00", "l": "1", "L": "1.000", "z": "01", "Y": "2", "n": "3"}
BALANCE = {"a": "btc", "F": "1.50", "L": "0"}


def told(frame, keeps_every_field):
    socket, sink = BitrueAccountSocket("", None, False), Mock()
    socket.keeps_every_field = keeps_every_field
    try:
        socket.apply(socket.decode(json.dumps(frame).encode()), defaultdict(str), sink)
    except MALFORMED:
        return "refused", sink.mock_calls
    return repr(sink.mock_calls)  # which shows every digit


@pytest.mark.parametrize(
    "odd",
    [
        *("1.0000", 7, 0.5, "", None, "1e-9", "-0.0", "0e-60", "1e-60", "1e60", "1." + "23" * 30),
        *("NaN", "sNaN", "-Inf", "1e999", "1e-81", "0e-81", "0e81", "x", "9" * 199),
    ],
)
def test_both_forms_agree(odd):
    frames = [REPORT | {letter: odd} for letter in "qplLzYn"]
    frames += [{"e": "BALANCE", "E": 9, "B": [BALANCE, BALANCE | {key: odd}]} for key in "FL"]
    for frame in frames:
        assert told(frame, False) == told(frame, True)


@pytest.mark.parametrize(("word", "status"), [(2, "FILLED"), (77, "UNKNOWN"), ("HELD", "UNKNOWN")])
def test_an_order_keeps_the_venues_word_for_its_status(word, status):
    calls = told(REPORT | {"X": word}, False)
    assert f"status={OrderStatus[status]!r}" in calls
    assert f"raw_status='{word}'" in calls


def test_the_memory_of_amounts_is_bounded():
    for number in range(5000):
        assert lean_frames.AMOUNTS[str(number)] == number
    assert len(lean_frames.AMOUNTS) <= 4096
