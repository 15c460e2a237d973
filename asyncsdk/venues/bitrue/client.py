"""The Bitrue client."""

from typing import Unpack

from asyncsdk.client import Client
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.bitrue.adapter import BitrueAdapter
from asyncsdk.venues.bitrue.endpoints import BitrueApi
from asyncsdk.venues.bitrue.protocol import BitrueProtocol


class Bitrue(Client):
    """Bitrue gives all of an account's programs one listen key.

    Pass `keep_listen_key=True` if another program streams the same account.
    """

    name = "bitrue"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        *,
        keep_listen_key: bool = False,
        **options: Unpack[ClientOptions],
    ) -> None:
        rest = Rest(BitrueProtocol(), api_key, secret, **options)
        self.api = BitrueApi(rest)
        super().__init__(BitrueAdapter(rest, self.api, keep_listen_key))
