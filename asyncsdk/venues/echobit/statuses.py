"""Echobit's numbers for the state of an order."""

from asyncsdk.model import OrderStatus

STATUSES: dict[str | None, OrderStatus] = {
    "0": OrderStatus.OPEN,
    "1": OrderStatus.PARTIALLY_FILLED,
    "2": OrderStatus.FILLED,
    "4": OrderStatus.CANCELED,
    "8": OrderStatus.REJECTED,  # published for futures, whose other numbers are the same
}
