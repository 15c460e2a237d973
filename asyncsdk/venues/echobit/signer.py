"""Echobit's signature."""

from asyncsdk.http.request import Hmac, Request


class EchobitSigner:
    """Signs the query as it is sent, on spot, futures and the socket's handshake alike."""

    def __init__(self, secret: str) -> None:
        self._hmac = Hmac(secret)

    def sign(self, request: Request, time_ms: int) -> Request:
        """The request with `timestamp` and `signature` added to its query."""
        stamped = request.with_query(f"timestamp={time_ms}")
        # No documented route has a body. One given to `request()` is signed as BHEX would have it.
        signature = self._hmac.hex(stamped.query.encode() + request.body)
        return stamped.with_query(f"signature={signature}")
