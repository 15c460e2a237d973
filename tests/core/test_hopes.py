"""What it costs to keep reading the stretch of a Gap."""

from asyncsdk import Timing
from asyncsdk.account.recovery.agenda import Agenda, Part, Urgency
from asyncsdk.account.recovery.hopes import Hopes
from asyncsdk.account.recovery.state import Depth, Phase, Reading

BTC = "BTC/USDT"


def reading(at, **options):
    return Reading(at, Depth.THOROUGH, Phase.LIVE, Urgency.OWED, **options)


def play(gaps, seconds, slowness):
    """Read whenever it is asked for. Gives each read's start, when it began, and its length."""
    agenda = Agenda(Timing())
    hopes, reads = Hopes(agenda, Timing()), []
    for now in range(seconds):
        if now in gaps:
            hopes.add(BTC, (now - 20) * 1000, now)
        for need in agenda.due(Part.FILLS, agenda.unmet(hopes.needs()), now):
            took = (now - need.start / 1000) * slowness
            hopes.note_read(BTC, need.start, now, now + took)
            agenda.succeed(Part.FILLS, BTC, now)
            reads.append((need.start / 1000, now, took))
    return reads


def test_new_gaps_do_not_keep_an_old_stretch_alive():
    reads = play(range(100, 3000, 100), 3000, slowness=0.001)
    assert max(began - start for start, began, _ in reads) <= 20 + 600 + Timing().audit


def test_long_reads_take_a_tenth_of_the_time_at_most():
    reads = play(range(20, 2000, 5), 2000, slowness=0.02)
    assert 0 < sum(took for *_, took in reads) <= 200


def test_the_last_read_of_a_stretch_comes_after_its_ten_minutes():
    *_, (_, before, _), (start, last, _) = play([20], 2000, slowness=0.02)
    assert (start, before < 620 <= last) == (0, True)


def test_an_audit_heeds_the_rest_and_a_catch_up_does_not():
    hopes = Hopes(Agenda(Timing()), Timing())
    hopes.add(BTC, 5000, 20)
    hopes.note_read(BTC, 4000, 21, 23)
    starts = [
        hopes.start(BTC, at) for at in (reading(30), reading(30, is_awaited=True), reading(50))
    ]
    assert starts == [None, 5000, 5000]


def test_nothing_is_read_that_the_ledger_would_have_to_drop():
    hopes = Hopes(Agenda(Timing()), Timing())
    hopes.add(BTC, 5000, 20)
    hopes.forget(9000)
    assert [need.start for need in hopes.needs()] == [9000]
