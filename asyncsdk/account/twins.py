"""Tells a new fill from a repeat, where a list and a socket may give one fill two ids. Pure."""

from collections import defaultdict
from decimal import Decimal

from asyncsdk.account.entry import Entry
from asyncsdk.account.fill_log import TWIN_MS, Heard
from asyncsdk.model import Fill
from asyncsdk.model.amounts import EXACT


def sort_out(
    entry: Entry, unlisted: list[Heard], listed: list[Fill]
) -> tuple[list[Fill], list[Fill]]:
    """Of an order's listed fills with unknown ids: the twins of heard ones, and the excess.

    Nothing is remembered of a twin. If the heard fill turns up in the list under its own id,
    its twin was a fill of its own, and passes the next time.
    """
    twins: list[Fill] = []
    excess: list[Fill] = []
    if not unlisted:
        return twins, excess
    heard: defaultdict[tuple[Decimal, Decimal], list[int]] = defaultdict(list)
    for each in unlisted:
        heard[each.price, each.quantity].append(each.time)
    room = EXACT.subtract(entry.filled, entry.explained)
    for fill in listed:
        times = heard[fill.price, fill.quantity]
        if (time := next((t for t in times if abs(t - fill.time) < TWIN_MS), None)) is not None:
            times.remove(time)
            twins.append(fill)
        elif fill.quantity > room:
            excess.append(fill)
        else:
            room = EXACT.subtract(room, fill.quantity)
    return twins, excess
