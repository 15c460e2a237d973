import re

import pytest

from asyncsdk import AuthError, InsufficientFunds, OutcomeUnknown, Rejected, Unavailable
from asyncsdk.venues.ubitex.errors import MEANINGS
from tests.support import WIRE
from tests.venues.ubitex.replies import failed

WITHDRAW = "/v1/spot/withdraw"


@pytest.fixture
def withdraw(venue, scripted):
    """Gives the error with which a withdrawal ends, given the venue's reply to it."""

    async def withdraw(reply, kind, status=200):
        venue.requests.clear()
        venue.on("POST", WITHDRAW, reply, status)
        with pytest.raises(kind) as caught:
            await scripted.api.withdraw("usdt", chain="Tron", amount=1, address="somewhere")
        assert len(venue.seen("POST", WITHDRAW)) == 1
        return caught.value

    return withdraw


def test_every_published_code_has_a_meaning():
    spec = WIRE.parent / "specs" / "ubitex.md"
    if not spec.exists():
        pytest.skip("the venue's document is not beside the project")
    rows = re.findall(r"^\| ([A-Z]+_F?\d+|FAILURE) ", spec.read_text(encoding="utf-8"), re.M)
    assert set(rows) == MEANINGS.keys()


async def test_every_code_is_put_into_words(withdraw):
    for code, meaning in MEANINGS.items():
        kind = OutcomeUnknown if meaning.kind is Unavailable else meaning.kind
        error = await withdraw(failed(code), kind)
        assert error.code == code
        assert " " in error.text
        assert "{" not in str(error)


@pytest.mark.parametrize(
    ("reply", "kind", "text"),
    [
        (failed("WITHDRAW_021", ["12.5"]), Rejected, "today's allowance leaves at most 12.5"),
        (failed("WITHDRAW_022", [10]), Rejected, "the amount has to be above 10"),
        (failed("WITHDRAW_023", "{1}"), Rejected, "the amount has to be below {1}"),
        (failed("WITHDRAW_023", []), Rejected, "below a figure that the venue left out"),
        (failed("WITHDRAW_011", ["usdt"]), InsufficientFunds, "the withdrawal: usdt"),
        (failed("AUTH_101", ["marker-key"]), AuthError, "does not know this key: ***"),
        (failed("failure", {"code": "no_margin", "msg": "Too low"}), OutcomeUnknown, "Too low"),
    ],
)
async def test_arguments_are_filled_in_whatever_their_shape(withdraw, reply, kind, text):
    assert text in str(await withdraw(reply, kind))


@pytest.mark.parametrize(
    "reply",
    [
        *map(failed, ("FAILURE", "COMMON_002", "COMMON_003", "TRANSFER_007", "NEW_001", None)),
        failed("SUCCESS"),
        {"code": 200, "msg": "success"},
        {"msg": "success"},
        [],
    ],
)
async def test_only_a_definite_answer_settles_a_write(withdraw, reply):
    assert "check before you send it again" in str(await withdraw(reply, OutcomeUnknown))


async def test_a_refusal_from_a_failing_gateway_settles_nothing(withdraw):
    assert (await withdraw(failed("WITHDRAW_011"), OutcomeUnknown, status=502)).status == 502
