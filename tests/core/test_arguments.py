"""An argument of the wrong kind is named before anything is written."""

import pytest
from msgspec import Struct

from asyncsdk import InvalidRequest
from tests.venues.bitrue.stage import mock_client


class Unresolved(Struct):
    field: "Missing"  # noqa: F821


CALLS = {
    "takes an Order": lambda client: client.wait_until_final("123"),
    "a symbol is a str": lambda client: client.user_stream(None).__aenter__(),
    "a channel must be": lambda client: client.wire_stream([["a"]]).__aenter__(),
    "order_id must be": lambda client: client.cancel_order("BTC/USDT", "\udc80"),
    "valid Unicode": lambda client: client.request("POST", "/write", params={"a": "\udc80"}),
    "params must be": lambda client: client.request("POST", "/write", params="a=1"),
    "form must be": lambda client: client.request("POST", "/write", form=[("a", 1)]),
    "unhashable": lambda client: client.request("POST", "/write", reply=[dict]),
    "Missing": lambda client: client.request("POST", "/write", reply=Unresolved),
}


@pytest.mark.parametrize("message", CALLS)
async def test_a_bad_argument(mock, dial, message):
    client = await dial()
    with pytest.raises(InvalidRequest, match=message):
        await CALLS[message](client)
    assert [each for each in mock.requests if each.method != "GET"] == []


@pytest.mark.parametrize(
    "option", ["addresses", "rate_limiter", "rate_limits", "signer", "ssl", "timing"]
)
async def test_a_bad_option(mock, option):
    with pytest.raises(InvalidRequest, match=f"{option} must be of type") as caught:
        mock_client(mock, **{option: "pasted-secret"})
    assert "pasted-secret" not in str(caught.value)


async def test_an_empty_base_url_does_not_mean_the_real_venue(mock):
    with pytest.raises(InvalidRequest, match="base_url must look like"):
        mock_client(mock, base_url="")
