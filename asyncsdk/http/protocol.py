"""How a venue describes its REST API."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, Generic, Literal, TypeVar

from msgspec import Raw, Struct

from asyncsdk.decoding import MaybeId, decoder
from asyncsdk.errors import Error
from asyncsdk.http.request import Request, Signer

T = TypeVar("T")

Access = Literal["public", "key", "signed"]
Encoding = Literal["query", "json", "form"]


class Limit(Struct, frozen=True):
    """A pool of weight: at most `weight` in any `seconds`, by IP address or by account."""

    weight: int
    seconds: float
    per_account: bool = False


class Route(Struct, Generic[T], frozen=True):
    """One endpoint. `{name}` in the path takes the parameter of that name."""

    method: str
    path: str
    reply: type[T]
    costs: Mapping[str, int] = {}  # weight by pool
    access: Access = "public"
    safe: bool = False  # may be sent twice; the HTTP method does not tell
    urgent: bool = False  # goes ahead of other calls: cancels and key renewals
    host: str = "rest"
    encoding: Encoding = "query"  # where the parameters go


class Refusal(Struct, frozen=True):
    """An error as the venue worded it."""

    code: str
    text: str


class Meaning(Struct, frozen=True):
    """What a code means. `Unavailable` stands for trouble that leaves a write's outcome unknown."""

    kind: type[Error]
    advice: str


class _Envelope(Struct):
    code: MaybeId = None
    msg: Any = None
    data: Raw = Raw(b"null")


class RestProtocol(ABC):
    """A venue's addresses, limits, signing, envelope and error codes. It does no I/O."""

    name: str
    addresses: Mapping[str, str]  # "rest", and every other host and socket by a name of its own
    limits: Mapping[str, Limit]
    # Stand in until `Budget.adopt`. Others may have filled a pool past a cautious figure, and
    # this client must still be able to ask for the real one.
    provisional_limits: Mapping[str, Limit] = {}
    key_header: str
    time_route: Route[Any]
    errors: Mapping[str, Meaning]
    success_codes: Collection[str] = ("0",)
    clock_codes: Collection[str] = ()  # may mean that the timestamp was refused
    rule_codes: Collection[str] = ()  # may mean that a market's rules have changed
    recv_window_range: tuple[int, int] | None = None  # None if the venue offers no choice

    @abstractmethod
    def signer(self, secret: str) -> Signer:
        """The signer for clients that are given a secret."""

    @abstractmethod
    def server_time(self, reply: Any) -> int:
        """Milliseconds, from the reply of `time_route`."""

    @abstractmethod
    def locate(self, method: str, path: str, weight: int, signed: bool) -> Route[Any]:
        """The host, costs and encoding of a path given to `Client.request`."""

    def prepare(self, request: Request, route: Route[Any], recv_window_ms: int) -> Request:
        """Add what the venue wants besides the key header and the signature."""
        return request

    def unwrap(self, route: Route[Any], body: bytes) -> bytes | Raw | Refusal:
        """The payload of a reply, or the error in it, whatever the HTTP status."""
        if body.lstrip()[:1] != b"{" or b'"code"' not in body:
            return body
        envelope = decoder(_Envelope).decode(body)
        if envelope.code is None:
            return body
        if envelope.code in self.success_codes:
            return envelope.data  # type: ignore[no-any-return]
        return Refusal(envelope.code, str(envelope.msg or ""))

    def explain(self, route: Route[Any], refusal: Refusal) -> Meaning | None:
        """What a code means, or None if the venue does not list it."""
        return self.errors.get(refusal.code)
