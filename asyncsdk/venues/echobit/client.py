"""The Echobit client."""

from typing import Unpack

from asyncsdk.client import Client
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.echobit.adapter import EchobitAdapter
from asyncsdk.venues.echobit.endpoints import EchobitApi
from asyncsdk.venues.echobit.protocol import EchobitProtocol


class Echobit(Client):
    """Only Echobit's socket tells client ids.

    Keep a `user_stream` open while trading, so that an order whose reply is lost can be found.
    """

    name = "echobit"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        **options: Unpack[ClientOptions],
    ) -> None:
        rest = Rest(EchobitProtocol(), api_key, secret, **options)
        self.api = EchobitApi(rest)
        super().__init__(EchobitAdapter(rest, self.api))
