"""An account as a lagging replica shows it. A read costs what it returns and what changed since."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from heapq import merge
from operator import attrgetter
from typing import Any, Generic

from .books import NEVER, ZERO, Account, Fill, Index, Order, Row

_BOOKED = attrgetter("booked")
_ENDED = attrgetter("ended")
_NUMBER = attrgetter("number")


def as_of(account: Account, moment: float | None) -> Account:
    """A stand-in, only to be read, for the account at a reading of `time.monotonic`.

    `None` gives the account itself.
    """
    if moment is None:
        return account

    def order_then(order: Order) -> Order | None:
        return _order_as_of(order, moment)

    def if_open(order: Order) -> Order | None:
        return order_then(order) if order.ended > moment else None

    def if_closed(order: Order) -> Order | None:
        return order if order.ended <= moment else None

    def if_booked(fill: Fill) -> Fill | None:
        return fill if fill.booked <= moment else None

    ended_since = account.ended_orders[bisect_right(account.ended_orders, moment, key=_ENDED) :]
    since_closed: Index[Order] = Index()
    for order in sorted(ended_since, key=_NUMBER):
        since_closed.add(order)

    replica = copy(account)
    vars(replica).update(
        balances=account.balances.as_of(moment),
        futures_balances=account.futures_balances.as_of(moment),
        movements=account.movements[: bisect_right(account.movements, moment, key=_BOOKED)],
        orders=_Orders(account.orders, order_then),
        open_orders=_Orders(account.orders, if_open),
        by_client_id=_Orders(account.by_client_id, order_then),
        order_index=_Rows(order_then, account.order_index),
        open_index=_Rows(order_then, account.open_index, since_closed),
        closed_index=_Rows(if_closed, account.closed_index),
        fill_index=_Rows(if_booked, account.fill_index),
    )
    return replica


def _order_as_of(order: Order, moment: float) -> Order | None:
    if order.booked > moment:
        return None
    if order.ended <= moment:
        return order
    then = copy(order)
    then.ended = NEVER
    then.fills = [fill for fill in order.fills if fill.booked <= moment]
    then.filled = sum((fill.quantity for fill in then.fills), ZERO)
    then.filled_quote = sum((fill.price * fill.quantity for fill in then.fills), ZERO)
    then.updated = then.fills[-1].time if then.fills else order.time
    then.status = "PARTIALLY_FILLED" if then.fills else "OPEN"
    if order.cancel_begun <= moment:
        then.status = "CANCELING"
    return then


class _Orders(Mapping[str, Order]):
    def __init__(self, orders: Mapping[str, Order], then: Callable[[Order], Order | None]) -> None:
        self._orders = orders
        self._then = then

    def __getitem__(self, key: str) -> Order:
        if (order := self._then(self._orders[key])) is None:
            raise KeyError(key)
        return order

    def __iter__(self) -> Iterator[str]:
        return (key for key, order in self._orders.items() if self._then(order))

    def __len__(self) -> int:
        return sum(1 for _ in self)


class _Rows(Generic[Row]):
    """Answers as one `Index` does, with each row of several as it was then, if it was there."""

    def __init__(self, then: Callable[[Row], Row | None], *indexes: Index[Row]) -> None:
        self._then: Callable[[Row], Row | None] = then
        self._indexes: tuple[Index[Row], ...] = indexes

    def select(self, symbol: str | None, **bounds: Any) -> Iterator[Row]:
        parts = (index.select(symbol, **bounds) for index in self._indexes)
        rows = merge(*parts, key=_NUMBER, reverse=bounds.get("newest_first", False))
        return filter(None, map(self._then, rows))
