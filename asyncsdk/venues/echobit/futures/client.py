"""The Echobit futures client."""

from typing import Unpack

from asyncsdk.client.futures import FuturesClient
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.echobit.futures.adapter import EchobitFuturesAdapter
from asyncsdk.venues.echobit.protocol import EchobitProtocol


class EchobitFutures(FuturesClient):
    """Reads, streams and cancels. It places nothing, as the unit of an order's size is unknown."""

    name = "echobit"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        **options: Unpack[ClientOptions],
    ) -> None:
        rest = Rest(EchobitProtocol(), api_key, secret, **options)
        super().__init__(EchobitFuturesAdapter(rest))
