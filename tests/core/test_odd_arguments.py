from datetime import UTC, datetime

import pytest

from asyncsdk import InvalidRequest
from asyncsdk.arguments import to_count, to_id, to_milliseconds, to_path


class Int64:
    """Like numpy's integers, it is an integer but no int."""

    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


def test_any_kind_of_integer_is_taken():
    assert (to_count(Int64(5), "limit"), to_id(Int64(7), "order_id")) == (5, "7")
    assert to_milliseconds(Int64(1_700_000_000_123)) == 1_700_000_000_123


def test_a_datetime_keeps_its_last_millisecond():
    for ms in range(1000):
        moment = datetime(2004, 3, 1, microsecond=ms * 1000, tzinfo=UTC)
        assert to_milliseconds(moment) % 1000 == ms


@pytest.mark.parametrize(
    ("time", "hint"), [(1_700_000_000, "seconds"), (1.7e9, "seconds"), (17 * 10**17, "nanoseconds")]
)
def test_a_time_in_another_unit_is_named_as_such(time, hint):
    with pytest.raises(InvalidRequest, match=rf"^until .* looks like .*\b{hint}"):
        to_milliseconds(time, "until")


@pytest.mark.parametrize("odd", [10**5000, [10**5000], "\ud800" * 10**5, True, 1.5], ids=range(5))
def test_an_odd_argument_is_refused_in_few_words(odd):
    for check in (to_count, to_id, to_milliseconds, to_path):
        with pytest.raises(InvalidRequest) as caught:
            check(odd, "/name")
        assert len(str(caught.value).encode()) < 200
    with pytest.raises(InvalidRequest, match="valid Unicode"):
        to_path("GET", "/\ud800")
