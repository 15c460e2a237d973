"""The Bitrue futures client."""

from typing import Unpack

from asyncsdk.client.futures import FuturesClient
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.bitrue.futures.adapter import BitrueFuturesAdapter
from asyncsdk.venues.bitrue.futures.protocol import BitrueFuturesProtocol


class BitrueFutures(FuturesClient):
    """No call sets Bitrue's margin mode: `set_leverage` is told the one that the account has.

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
        rest = Rest(BitrueFuturesProtocol(), api_key, secret, **options)
        super().__init__(BitrueFuturesAdapter(rest, keep_listen_key))
