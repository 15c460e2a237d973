"""The UbitEx client."""

from typing import Unpack

from asyncsdk.client import Client
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.ubitex.adapter import UbitExAdapter
from asyncsdk.venues.ubitex.endpoints import UbitExApi
from asyncsdk.venues.ubitex.protocol import UbitExProtocol
from asyncsdk.venues.ubitex.signer import Algorithm


class UbitEx(Client):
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
        self.api = UbitExApi(rest)
        super().__init__(UbitExAdapter(rest, self.api))
