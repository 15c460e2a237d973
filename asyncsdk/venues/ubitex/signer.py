"""UbitEx's signature, which is the same for spot and futures."""

from typing import Literal, get_args
from urllib.parse import unquote

from asyncsdk.errors import InvalidRequest
from asyncsdk.http.request import Hmac, Request

Algorithm = Literal["HmacMD5", "HmacSHA1", "HmacSHA224", "HmacSHA256", "HmacSHA384", "HmacSHA512"]

_SIGNED_HEADERS = ("validate-algorithms", "validate-appkey", "validate-recvwindow")


def to_algorithm(name: Algorithm) -> Algorithm:
    known = get_args(Algorithm)
    if name not in known:
        raise InvalidRequest(f"algorithm must be one of {', '.join(known)}, not {name!r}")
    return name


def sort_pairs(encoded: str) -> str:
    """A query or a form, in the order of its keys."""
    return "&".join(sorted(encoded.split("&"), key=lambda pair: unquote(pair.partition("=")[0])))


def signed_text(request: Request, time_ms: int) -> bytes:
    """What a signer digests. The query is signed decoded, though it is sent encoded."""
    head = "".join(f"{name}={request.headers[name]}&" for name in _SIGNED_HEADERS)
    head += f"validate-timestamp={time_ms}"
    parts = (head, request.method, request.path, unquote(sort_pairs(request.query)))
    return b"#".join(filter(None, (*map(str.encode, parts), request.body)))


class UbitExSigner:
    def __init__(self, secret: str, algorithm: Algorithm = "HmacSHA256") -> None:
        self._algorithm = to_algorithm(algorithm)
        self._hmac = Hmac(secret, algorithm.removeprefix("Hmac").lower())

    def sign(self, request: Request, time_ms: int) -> Request:
        """The request with the headers of its algorithm, time and signature."""
        # Passed as `signer=`, its algorithm may differ from the client's.
        request = request.with_headers({"validate-algorithms": self._algorithm})
        signature = self._hmac.hex(signed_text(request, time_ms))
        return request.with_headers(
            {"validate-timestamp": str(time_ms), "validate-signature": signature}
        )
