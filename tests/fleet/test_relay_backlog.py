from asyncsdk import Balance, Gap
from tests.fleet.feeds import KEYS, published, relaying
from tests.support import only, quick, until

BURST = 2000


async def test_a_burst_of_frames_is_published_whole(simulate, server):
    sim = await simulate(rate_limit_scale=1000)
    async with relaying(sim, server, timing=quick(settle=600, patience=600), lease=60):
        before = server.call("XLEN", KEYS.stream)
        for number in range(1, BURST + 1):
            sim.faults.send_frame(f'{{"e":"BALANCE","B":[{{"a":"new","F":"{number}"}}]}}')
        await until(lambda: server.call("XLEN", KEYS.stream) >= before + BURST)
    events = published(server)[before:]
    assert [each.free for each in only(Balance, events)] == list(range(1, BURST + 1))
    assert not only(Gap, events)
