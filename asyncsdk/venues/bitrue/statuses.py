"""Bitrue's words and numbers for the state of an order."""

from asyncsdk.model import OrderStatus

STATUSES: dict[int | str, OrderStatus] = {
    0: OrderStatus.PENDING,  # queued, although the document makes it sound like a rejection
    1: OrderStatus.OPEN,
    2: OrderStatus.FILLED,
    3: OrderStatus.PARTIALLY_FILLED,
    4: OrderStatus.CANCELED,
    "PENDING_CREATE": OrderStatus.PENDING,
    "NEW": OrderStatus.OPEN,
    "PARTIALLY_FILLED": OrderStatus.PARTIALLY_FILLED,
    "FILLED": OrderStatus.FILLED,
    "PENDING_CANCEL": OrderStatus.CANCELING,
    "CANCELED": OrderStatus.CANCELED,
    "REJECTED": OrderStatus.REJECTED,
    "EXPIRED": OrderStatus.EXPIRED,
}

STATUSES |= {str(code): status for code, status in STATUSES.items()}
