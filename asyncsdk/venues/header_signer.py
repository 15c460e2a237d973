"""The X-CH-* signature of the ChainUp platform, which Bitrue's futures also use."""

from asyncsdk.http.request import Hmac, Request

KEY_HEADER = "X-CH-APIKEY"


class HeaderSigner:
    """Signs the time, method, path, query and body. An operator's path prefix is not signed."""

    def __init__(self, secret: str) -> None:
        self._hmac = Hmac(secret)

    def sign(self, request: Request, time_ms: int) -> Request:
        """The request with the X-CH-TS and X-CH-SIGN headers."""
        query = f"?{request.query}" if request.query else ""
        text = f"{time_ms}{request.method}{request.path}{query}".encode() + request.body
        return request.with_headers({"X-CH-TS": str(time_ms), "X-CH-SIGN": self._hmac.hex(text)})
