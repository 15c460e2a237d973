"""What it takes to add a venue from outside the package. docs/architecture.md shows how."""

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.adapter.catalog import Symbols
from asyncsdk.adapter.market_socket import MarketSocket, RawBook
from asyncsdk.adapter.new_order import NewOrder
from asyncsdk.adapter.paging import Page, UnreadableRow
from asyncsdk.adapter.sockets import AccountSink, AccountSocket
from asyncsdk.decoding import Amount, Id, Integer, MaybeAmount, MaybeId, MaybeInteger
from asyncsdk.http.limiter import Charge
from asyncsdk.http.protocol import Limit, Meaning, Refusal, RestProtocol, Route
from asyncsdk.http.request import Hmac
from asyncsdk.http.rest import Rest
from asyncsdk.ws.protocol import Ack, Address, Answer, Control, Goodbye, ListenKeyRoutes

__all__ = [
    "AccountSink",
    "AccountSocket",
    "Ack",
    "Adapter",
    "Address",
    "Amount",
    "Answer",
    "Charge",
    "Control",
    "Goodbye",
    "Hmac",
    "Id",
    "Integer",
    "Limit",
    "ListenKeyRoutes",
    "MarketSocket",
    "MaybeAmount",
    "MaybeId",
    "MaybeInteger",
    "Meaning",
    "NewOrder",
    "Page",
    "RawBook",
    "Refusal",
    "Rest",
    "RestProtocol",
    "Route",
    "Symbols",
    "UnreadableRow",
]
