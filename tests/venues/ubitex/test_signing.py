import hmac
from typing import get_args
from urllib.parse import parse_qsl

import pytest

from asyncsdk import AuthError, InvalidRequest, NoLimit, Request, UbitEx
from asyncsdk.http.request import encode_query
from asyncsdk.venues.ubitex import Algorithm, UbitExSigner, signed_text
from tests.support import buy, samples
from tests.venues.ubitex.replies import ok

ORDER = {"symbol": "btc_usdt", "side": "BUY", "type": "LIMIT", "timeInForce": "GTC"}
ORDER |= {"bizType": "SPOT", "quantity": "0.01", "price": "60000"}


def test_every_vector_reproduces():
    vectors = samples("ubitex", "signatures")
    assert {vector["algorithm"] for vector in vectors.values()} == set(get_args(Algorithm))
    for name, vector in vectors.items():
        request = Request(
            vector["method"],
            vector["path"],
            encode_query(vector["query"]),
            vector["body"].encode(),
            {"validate-appkey": vector["key"], "validate-recvwindow": str(vector["recv_window"])},
        )
        signer = UbitExSigner(vector["secret"], vector["algorithm"])
        signed = signer.sign(request, vector["timestamp"])
        assert signed_text(signed, vector["timestamp"]).decode() == vector["signed_text"], name
        assert signed.headers["validate-signature"] == vector["signature"], name


@pytest.mark.parametrize("algorithm", get_args(Algorithm))
async def test_each_algorithm_signs_json_and_forms(sim, connect, algorithm):
    client = await connect(sim, algorithm=algorithm)
    for how in ("body", "form"):
        placed = await client.request("POST", "/v1/spot/order", signed=True, **{how: ORDER})
        assert placed["orderId"] in sim.account.open_orders


async def test_a_query_is_signed_sorted_and_plain_but_sent_encoded(venue, scripted):
    venue.on("GET", "/v1/spot/deposit/address", ok({"address": "somewhere"}))
    await scripted.api.deposit_address("usdt", "A B+C&链")
    sent = venue.requests[-1]
    assert sent.query == "currency=usdt&chain=A%20B%2BC%26%E9%93%BE"
    text = (
        "validate-algorithms=HmacSHA256&validate-appkey=marker-key&validate-recvwindow=5000"
        f"&validate-timestamp={sent.headers['validate-timestamp']}"
        "#GET#/v1/spot/deposit/address#chain=A B+C&链&currency=usdt"
    )
    digest = hmac.digest(b"marker-secret", text.encode(), "sha256")
    assert sent.headers["validate-signature"] == digest.hex()


async def test_a_form_is_sent_in_the_order_in_which_it_is_signed(venue, scripted):
    venue.on("POST", "/v1/spot/order", ok(None))
    await scripted.request("POST", "/v1/spot/order", form=ORDER, signed=True)
    assert parse_qsl(venue.requests[-1].body.decode()) == sorted(ORDER.items())


async def test_a_public_call_carries_no_credentials(venue, scripted):
    await scripted.markets()
    headers = venue.requests[-1].headers
    assert headers["Content-Type"] == "application/json"
    assert not [name for name in headers if name.startswith("validate-")]


async def test_a_signer_may_keep_the_secret_elsewhere(sim, connect):
    class Vault:
        async def sign(self, request, time_ms):
            mac = hmac.digest(sim.secret.encode(), signed_text(request, time_ms), "sha384")
            return request.with_headers(
                {"validate-timestamp": str(time_ms), "validate-signature": mac.hex()}
            )

    client = await connect(sim, secret=None, signer=Vault(), algorithm="HmacSHA384")
    assert (await buy(client)).id in sim.account.open_orders


async def test_the_built_in_signer_announces_its_own_algorithm(sim, connect):
    client = await connect(sim, secret=None, signer=UbitExSigner(sim.secret, "HmacSHA512"))
    assert "USDT" in await client.balances()


async def test_a_wrong_secret_is_an_auth_error(sim, connect):
    client = await connect(sim, secret="not-the-secret", rate_limiter=NoLimit())
    with pytest.raises(AuthError, match="the signature does not match"):
        await client.balances()


@pytest.mark.parametrize(
    "option", [{"algorithm": "sha256"}, {"recv_window_ms": 1999}, {"recv_window_ms": 60_001}]
)
def test_an_option_that_the_venue_would_refuse_is_refused_here(option):
    with pytest.raises(InvalidRequest, match=next(iter(option))):
        UbitEx(**option)


def test_the_default_address_is_https():
    assert repr(UbitEx("marker-key", "marker-secret")) == "<UbitEx https://api.ubitex.com>"
