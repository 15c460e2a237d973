"""Decides what a resumed stream adds to a feed. Pure: no I/O and no clock."""

from collections.abc import Iterable, Mapping

from msgspec import structs

from asyncsdk.account.ledger import advance
from asyncsdk.fleet.entries import encode
from asyncsdk.fleet.journal import Handover, Record
from asyncsdk.model import Balance, Fill, Order, OrderStatus, Position, UserEvent
from asyncsdk.model.amounts import ZERO


class Sieve:
    """A user stream never repeats itself, so this only compares it with earlier relays."""

    def __init__(self, handover: Handover) -> None:
        self._done = handover.done
        self._forgotten = handover.forgotten
        self._orders = {_subject(each): each for each in handover.latest if isinstance(each, Order)}
        self._balances = {each.asset: each for each in handover.latest if isinstance(each, Balance)}
        self._positions = {
            _position_subject(each): each for each in handover.latest if isinstance(each, Position)
        }
        self._inherited = set(self._orders)
        self._traded = {_symbol_of(each) for each in self._done if each.startswith("fill:")}

    def admit(self, event: UserEvent | Position, now: int) -> Record | None:
        if isinstance(event, Fill):
            subject = f"fill:{event.key}"
            self._traded.add(event.symbol)
            is_new = subject not in self._done and event.time > self._forgotten
            return Record(encode(event), subject, event.time) if is_new else None
        if isinstance(event, Order):
            return self._admit_order(event, now)
        if isinstance(event, Balance):
            self._balances[event.asset] = event
            return Record(encode(event), f"balance:{event.asset}")
        if isinstance(event, Position):
            self._positions[_position_subject(event)] = event
            return Record(encode(event), _position_subject(event))
        return Record(encode(event))

    def news(self, balances: Mapping[str, Balance], orders: Iterable[Order]) -> list[UserEvent]:
        """The parts of an account's state that readers do not have."""
        emptied = {asset: Balance(asset, ZERO, ZERO) for asset in self._balances}
        news: list[UserEvent] = [each for each in orders if self._is_news(each)]
        for asset, balance in {**emptied, **balances}.items():
            old = self._balances.get(asset) or Balance(asset, ZERO, ZERO)
            if (old.free, old.locked) != (balance.free, balance.locked):
                news.append(balance)
        return news

    def moved(self, positions: Iterable[Position]) -> list[Position]:
        """The positions that are not as readers have them; one that has closed has quantity 0."""
        held = {subject: _closed(each) for subject, each in self._positions.items()}
        held |= {_position_subject(each): each for each in positions}
        return [each for each in held.values() if _terms(each) != _terms(self._published(each))]

    def is_unexplained(self, position: Position) -> bool:
        """Whether its size has changed though its market has had no fill since the checkpoint."""
        has_moved = position.quantity != self._published(position).quantity
        return has_moved and position.symbol not in self._traded

    def unaccounted(self, open_orders: Mapping[str, Order]) -> list[Order]:
        """Orders that readers take to be open, but that left the book while no relay ran."""
        inherited = (self._orders.get(subject) for subject in sorted(self._inherited))
        return [order for order in inherited if order and order.id not in open_orders]

    def abandon(self, order: Order, now: int) -> Record:
        """The last word on an order whose end cannot be learned."""
        self._orders.pop(_subject(order), None)
        unknown = structs.replace(order, status=OrderStatus.UNKNOWN, raw_status=None)
        return Record(encode(unknown), _subject(order), now)

    def _admit_order(self, order: Order, now: int) -> Record | None:
        subject = _subject(order)
        if subject in self._done:
            return None
        if subject in self._inherited and (old := self._orders.get(subject)):
            order = advance(old, order)
            if order is old:
                return None
        if not order.status.is_final:
            self._orders[subject] = order
            return Record(encode(order), subject)
        self._orders.pop(subject, None)
        if subject in self._inherited:
            self._done.add(subject)  # both a look-up and the stream may report its end
        return Record(encode(order), subject, now)

    def _published(self, position: Position) -> Position:
        return self._positions.get(_position_subject(position)) or _closed(position)

    def _is_news(self, order: Order) -> bool:
        old = self._orders.get(_subject(order))
        return old is None or advance(old, order) is not old


def _subject(order: Order) -> str:
    return f"order:{order.symbol}:{order.id}"


def _position_subject(position: Position) -> str:
    return f"position:{position.symbol}:{position.side}"


def _symbol_of(fill_subject: str) -> str:
    return fill_subject.removeprefix("fill:").rsplit(":", 2)[0]


def _closed(position: Position) -> Position:
    return Position(symbol=position.symbol, side=position.side, quantity=ZERO)


def _terms(position: Position) -> tuple[object, ...]:
    """What a stream reports a change of."""
    if not position.quantity:
        return ()
    return position.quantity, position.entry_price, position.leverage, position.margin_mode
