"""The UbitEx futures client."""

from typing import Unpack

from asyncsdk.client.futures import FuturesClient
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.ubitex.futures.adapter import UbitExFuturesAdapter
from asyncsdk.venues.ubitex.protocol import UbitExProtocol
from asyncsdk.venues.ubitex.signer import Algorithm


class UbitExFutures(FuturesClient):
    """UbitEx has no socket, so every stream polls. `algorithm` names the HMAC that signs."""

    name = "ubitex"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        *,
        algorithm: Algorithm = "HmacSHA256",
        **options: Unpack[ClientOptions],
    ) -> None:
        rest = Rest(UbitExProtocol(algorithm), api_key, secret, **options)
        super().__init__(UbitExFuturesAdapter(rest))
