"""No number that comes in can overflow later."""

import json
from decimal import Decimal
from typing import Any

import msgspec
import pytest

from asyncsdk import Bitrue, ChainUp, Echobit, InvalidRequest
from asyncsdk.decoding import Amount, Id, Integer, Time, check_nesting, decoder
from asyncsdk.model.amounts import require_plausible, to_decimal
from tests.venues.bitrue.stage import balance_frame, fill_frame
from tests.venues.echobit.stage import fill_row, push

BAD_AMOUNTS = ["1e999999999", "1e-999999999", "0e-999", "NaN", "sNaN", "-Inf", "0." + "1" * 500]
REPORT = {"e": "executionReport", "s": "BTCUSDT", "i": "1", "S": "BUY", "X": "NEW"}
FRAMES = {
    "bitrue fill": (Bitrue, lambda amount, time: fill_frame(1, "1", l=amount, T=time)),
    "bitrue balance": (Bitrue, lambda amount, time: balance_frame(time=time, f=amount)),
    "chainup": (ChainUp, lambda amount, time: REPORT | {"z": amount, "O": time}),
    "echobit": (
        Echobit,
        lambda amount, time: push("coin_history_trade", fill_row(tradePrice=amount, time=time)),
    ),
}


@pytest.mark.parametrize("name", FRAMES)
async def test_a_frame_with_a_number_out_of_bounds_is_refused(name):
    venue, frame = FRAMES[name]
    async with venue("key", "secret", base_url="http://127.0.0.1:1") as client:
        socket = client._adapter.account_socket  # nothing is sent
    socket.keeps_every_field, decode = True, socket.decode  # see also test_lean_frames.py
    decode(json.dumps(frame("1.5", 10**12)).encode())
    odd = [(amount, 10**12) for amount in BAD_AMOUNTS] + [("1", t) for t in (10**18, -(10**30))]
    for amount, time in odd:
        with pytest.raises(msgspec.ValidationError):
            decode(json.dumps(frame(amount, time)).encode())


@pytest.mark.parametrize(
    ("shape", "text"),
    [
        *((Amount, json.dumps(amount)) for amount in BAD_AMOUNTS),
        (Any, "[1e999999999]"),
        (Integer, str(2**63)),
        (Integer, f'"{2**63}"'),
        (Time, str(10**15)),
        (Id, json.dumps("1" * 5000)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_field_out_of_bounds_is_refused(shape, text):
    with pytest.raises(msgspec.ValidationError):
        decoder(shape).decode(text)


def test_unusual_amounts_within_the_bounds_pass_with_every_digit():
    for text in ("1e80", "1e-80", "0E-16", "9" * 70 + "." + "9" * 70):
        require_plausible(None, Decimal(text))
        assert decoder(Amount).decode(text).as_tuple() == Decimal(text).as_tuple()


@pytest.mark.parametrize("value", [10**5000, "9" * 10**6, [0] * 10**4], ids=type)
def test_an_odd_amount_gives_a_short_message(value):
    with pytest.raises(InvalidRequest) as caught:
        to_decimal(value, "price")
    assert len(str(caught.value)) < 200


def test_numpy_numbers_are_amounts():
    numpy = pytest.importorskip("numpy")
    numbers = numpy.int64(3), numpy.float64(0.1), numpy.float32(0.1)
    assert [str(to_decimal(each, "price")) for each in numbers] == ["3", "0.1", "0.1"]


def test_brackets_inside_strings_neither_hide_nor_add_depth():
    check_nesting(json.dumps([{"a": "[" * 100, "b": '"[' * 100}]).encode())
    with pytest.raises(ValueError, match="nested"):
        check_nesting(b'["]",' * 100 + b"0" + b"]" * 100)
