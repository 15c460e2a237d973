"""What this client knows of its orders, from its own calls and its open streams. No I/O."""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Self

from msgspec import Struct, structs

from asyncsdk.account.ledger import Ledger, advance
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.model import Order, OrderStatus, OrderType, TimeInForce

Key = tuple[str, str]  # a symbol and an order id

_REMEMBERED = 10_000
_UNKNOWN = OrderStatus.UNKNOWN
_NEVER_REST = (TimeInForce.IOC, TimeInForce.FOK)


class Sent(Struct, eq=False, gc=False):
    """An order that has left, or is about to. It is in doubt until it has an id."""

    new: NewOrder
    id_is_unique: bool
    at: float  # time.monotonic()
    time: int | None  # the venue's, if its clock had been read
    replaces: str | None = None  # an order id
    has_left: bool = False
    listed_by: float = math.inf  # from then on the lists show it, if it exists
    order_id: str | None = None

    @property
    def can_rest(self) -> bool:
        """Whether it may stay in the book."""
        return self.new.type is OrderType.LIMIT and self.new.time_in_force not in _NEVER_REST

    def leave(self) -> None:
        """Note that its request is being written."""
        self.has_left = True


class Flight(Struct, eq=False):
    """A call that may place an order. `cancel_all` waits until its `with` block has ended."""

    flights: set["Flight"]
    symbol: str | None = None  # None until it is resolved
    sent: Sent | None = None
    replaces: str | None = None  # an order id
    listeners: tuple[asyncio.Event, ...] = ()  # set when it ends

    def __enter__(self) -> Self:
        self.flights.add(self)
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.flights.remove(self)
        for listener in self.listeners:
            listener.set()


class KnownOrders:
    def __init__(self) -> None:
        self.ledgers: list[Ledger] = []  # of the open streams, which add and remove their own
        # The streams call these with each report on an order, by its id or its client id.
        self.watchers: dict[str, list[Callable[[Order], None]]] = {}
        self.flights: set[Flight] = set()
        self._sent: OrderedDict[str, Sent] = OrderedDict()  # by client id
        self._sent_by_key: dict[Key, Sent] = {}
        self._replaced: dict[Key, Sent] = {}
        self._unended: dict[Sent, None] = {}  # may include some that have ended since
        self._latest: OrderedDict[Key, Order] = OrderedDict()
        self._foreign_ids: OrderedDict[str, None] = OrderedDict()

    def watch(self, name: str, watcher: Callable[[Order], None]) -> None:
        """Hear of every report that a stream gets on the order with this id or client id."""
        self.watchers.setdefault(name, []).append(watcher)

    def unwatch(self, name: str, watcher: Callable[[Order], None]) -> None:
        """Undo `watch`."""
        self.watchers[name].remove(watcher)
        if not self.watchers[name]:
            del self.watchers[name]

    def add(self, sent: Sent) -> None:
        """Remember an order before it is sent."""
        if len(self._sent) >= _REMEMBERED:
            self.forget(next(iter(self._sent.values())))
        self._sent[sent.new.client_order_id] = sent
        if sent.replaces:
            self._replaced[sent.new.market.symbol, sent.replaces] = sent
        self._unended[sent] = None

    def forget(self, sent: Sent) -> None:
        """Set its client id free."""
        new = sent.new
        if self._sent.get(new.client_order_id) is sent:
            del self._sent[new.client_order_id]
        self._sent_by_key.pop((new.market.symbol, sent.order_id or ""), None)
        self._unended.pop(sent, None)
        if sent.replaces:
            self._replaced.pop((new.market.symbol, sent.replaces), None)

    def confirm(self, sent: Sent, order: Order) -> Order:
        """Take `order` as what came of `sent`, and report it."""
        sent.order_id = order.id
        if sent.new.client_order_id in self._sent:
            self._sent_by_key[order.symbol, order.id] = sent
        return self.report(order)

    def note_used(self, client_order_id: str) -> None:
        """Remember the client id of an order that another client placed."""
        self._foreign_ids[client_order_id] = None
        if len(self._foreign_ids) > _REMEMBERED:
            self._foreign_ids.popitem(last=False)

    def is_used(self, client_order_id: str) -> bool:
        """Whether an order is known to carry this client id, or may."""
        is_remembered = client_order_id in self._sent or client_order_id in self._foreign_ids
        return is_remembered or bool(self.streamed_as(client_order_id))

    def sent_as(self, client_order_id: str) -> Sent | None:
        """What this client sent under a client id."""
        return self._sent.get(client_order_id)

    def origin(self, symbol: str, order_id: str) -> Sent | None:
        """What this client sent to make an order."""
        return self._sent_by_key.get((symbol, order_id))

    def is_replaced(self, symbol: str, order_id: str) -> bool:
        """Whether another order has taken this one's place, may have, or is about to."""
        under_way = ((flight.symbol, flight.replaces) for flight in self.flights)
        return (symbol, order_id) in self._replaced or (symbol, order_id) in under_way

    def unended(self, symbol: str | None) -> list[Sent]:
        """What was sent and may be in the book, in one market or in all."""
        here = [sent for sent in self._unended if symbol in (None, sent.new.market.symbol)]
        for sent in here:
            order = sent.order_id and self.latest(sent.new.market.symbol, sent.order_id)
            if not sent.can_rest or (order and order.status.is_final):
                del self._unended[sent]
        return [sent for sent in here if sent in self._unended]

    def note_listed(self, symbol: str | None, orders: Iterable[Order], at: float) -> None:
        """Take in a whole list of open orders. Those that it should show and lacks have ended."""
        listed = {(order.symbol, order.id) for order in orders}
        for sent in self.unended(symbol):
            key = sent.new.market.symbol, sent.order_id
            if sent.order_id and sent.listed_by < at and key not in listed:
                del self._unended[sent]

    def acknowledged(self, symbol: str | None, unlisted_at: float) -> list[Order]:
        """Our unended orders that a list read at that moment may not show yet."""
        recent = (sent for sent in self.unended(symbol) if sent.listed_by > unlisted_at)
        orders = (self.latest(sent.new.market.symbol, sent.order_id or "") for sent in recent)
        return [order for order in orders if order]

    def streamed(self, symbol: str, order_id: str) -> Order | None:
        """The furthest state that an open stream knows."""
        best = None
        for ledger in self.ledgers:
            best = furthest(best, ledger.find(symbol, order_id))
        return best

    def streamed_as(self, client_order_id: str) -> list[Order]:
        """The orders that the open streams know by this client id."""
        orders = (ledger.find_by_client_id(client_order_id) for ledger in self.ledgers)
        return [order for order in orders if order]

    def streamed_open(self, symbol: str | None) -> list[Order]:
        """The orders that the open streams have not seen end, in one market or in all."""
        orders = (order for ledger in self.ledgers for order in ledger.unfinished_orders())
        return [order for order in orders if symbol in (None, order.symbol)]

    def latest(self, symbol: str, order_id: str) -> Order | None:
        """The furthest state that is known here or on a stream."""
        return furthest(self._latest.get((symbol, order_id)), self.streamed(symbol, order_id))

    def updated(self, order: Order) -> Order:
        """A REST row, moved on to any further state that is known."""
        known = self.latest(order.symbol, order.id)
        # A status that we cannot read is neither ahead nor behind, except of an end.
        if known and (known.status.is_final or _UNKNOWN not in (order.status, known.status)):
            order = advance(order, known)
        return self._named(order)

    def learn(self, order: Order) -> Order:
        """Remember what REST said, so that no later reply takes it back."""
        return self._keep((order.symbol, order.id), self.updated(order))

    def report(self, order: Order) -> Order:
        """Like `learn`, and tell the streams too."""
        key = order.symbol, order.id
        order = self._named(order)
        if kept := self._latest.get(key):
            order = advance(kept, order)
        for ledger in self.ledgers:
            order = ledger.order(order).order or order
        return self._keep(key, order)

    def _keep(self, key: Key, order: Order) -> Order:
        self._latest[key] = order
        if len(self._latest) > _REMEMBERED:
            self._latest.popitem(last=False)
        return order

    def _named(self, order: Order) -> Order:
        """Some venues never repeat the client id that we gave."""
        if order.client_order_id is None and (sent := self.origin(order.symbol, order.id)):
            return structs.replace(order, client_order_id=sent.new.client_order_id)
        return order


def furthest(first: Order | None, second: Order | None) -> Order | None:
    """The furthest state that two reports support, either of which may be missing."""
    return advance(first, second) if first and second else first or second
