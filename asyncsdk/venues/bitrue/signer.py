"""Bitrue's signatures."""

from msgspec import structs

from asyncsdk.http.request import JSON, Hmac, Request
from asyncsdk.venues.header_signer import HeaderSigner


class BitrueSigner:
    """Spot signs the query followed directly by the body. Futures sign the ChainUp way."""

    def __init__(self, secret: str) -> None:
        self._hmac = Hmac(secret)
        self._futures = HeaderSigner(secret)

    def sign(self, request: Request, time_ms: int) -> Request:
        """The request with its time and signature: in the query on spot, in headers on futures."""
        if request.host.startswith("futures"):
            return self._futures.sign(request, time_ms)
        query, body = request.query, request.body
        if body and request.headers.get("Content-Type") != JSON:
            body += b"&timestamp=%d" % time_ms
            signature = self._hmac.hex(query.encode() + body)
            return structs.replace(request, body=body + b"&signature=" + signature.encode())
        query = f"{query}&timestamp={time_ms}" if query else f"timestamp={time_ms}"
        signature = self._hmac.hex(query.encode() + body)
        return structs.replace(request, query=f"{query}&signature={signature}")
