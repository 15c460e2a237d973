"""What each code proves."""

import pytest

from asyncsdk import (
    AuthError,
    Error,
    InsufficientFunds,
    OrderNotFound,
    OutcomeUnknown,
    RateLimited,
    Rejected,
)
from tests.venues.echobit import stage

BORNE_OUT = [
    (-1003, "Too many calls", RateLimited),
    (-1015, "Over the rate limit", RateLimited),
    (-1021, "Stale timestamp", Rejected),
    (-1022, "Bad signature", AuthError),
    (-1131, "Insufficient funds", InsufficientFunds),
    (-1139, "Already filled", Rejected),
    (-1142, "Already canceled", Rejected),
    (-2013, "That order does not exist", OrderNotFound),
]


async def failure(mock, client, method, code, text):
    mock.on(method, "/uapi/any", {"code": str(code), "msg": text, "data": ""}, 400)
    with pytest.raises(Error) as caught:
        await client.request(method, "/uapi/any", signed=True, safe=method == "GET")
    assert (caught.value.code, caught.value.text) == (str(code), text)
    assert len(mock.seen("POST", "/uapi/any")) <= 1
    return caught.value


@pytest.mark.parametrize(
    ("code", "text", "kind"),
    [
        *((code, "?", AuthError) for code in (-1002, -2015)),
        *((code, "?", Rejected) for code in (30003, -10008, -100012)),
        *BORNE_OUT,
    ],
)
async def test_a_known_code_or_a_hint_that_is_borne_out_is_refusal(mock, client, code, text, kind):
    assert type(await failure(mock, client, "POST", code, text)) is kind


@pytest.mark.parametrize("code", [-1000, -1001, -1006, -1007, -1141, -1146, -1147])
async def test_some_codes_leave_a_write_in_doubt(mock, client, code):
    assert type(await failure(mock, client, "POST", code, "?")) is OutcomeUnknown


@pytest.mark.parametrize("code", [*(code for code, _, _ in BORNE_OUT), 30999])
async def test_with_any_other_code_the_status_decides(mock, client, code):
    for status, kind in ((400, Rejected), (200, OutcomeUnknown)):
        mock.on("POST", "/uapi/any", {"code": str(code), "msg": "?"}, status)
        with pytest.raises(Error) as caught:
            await client.request("POST", "/uapi/any", signed=True)
        assert type(caught.value) is kind


async def test_a_read_takes_a_hint_at_its_word(mock, client):
    assert type(await failure(mock, client, "GET", -1022, "?")) is AuthError


async def test_an_echoed_request_reveals_no_credential(mock, client):
    def echo(request):
        return {"code": "-1022", "msg": f"{request.headers['X-EC-APIKEY']} {request.query_string}"}

    mock.on("GET", stage.BALANCES, echo, 400)
    with pytest.raises(AuthError) as caught:
        await client.balances()
    signature = mock.seen("GET", stage.BALANCES)[0].query.rpartition("=")[2]
    shown = f"{caught.value} {caught.value.text} {client!r}"
    assert not any(secret in shown for secret in (stage.KEY, stage.SECRET, signature))
