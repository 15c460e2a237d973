"""The ChainUp client."""

import os
from typing import Any, Self, Unpack

from asyncsdk.client import Client
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.chainup.adapter import ChainUpAdapter
from asyncsdk.venues.chainup.endpoints import ChainUpApi
from asyncsdk.venues.chainup.protocol import ADDRESSES, ChainUpProtocol, Version


class ChainUp(Client):
    """One of the exchanges that run the ChainUp platform, named by its `domain`.

    `version` is that of the spot routes. `market_socket=False` polls books and trades, for an
    operator whose market socket is not the standard one.
    """

    name = "chainup"

    def __init__(
        self,
        api_key: str | None = None,
        secret: str | None = None,
        *,
        domain: str | None = None,
        version: Version = "v1",
        market_socket: bool = True,
        **options: Unpack[ClientOptions],
    ) -> None:
        if domain is None:
            is_addressed = ADDRESSES.keys() <= set(options.get("addresses") or ())
            if not (is_addressed or options.get("base_url")):
                raise InvalidRequest(
                    "many exchanges run ChainUp; name yours with domain='example.com', "
                    "or set CHAINUP_DOMAIN and use from_env()"
                )
            domain = "operator.invalid"  # every address that it gives is replaced
        rest = Rest(ChainUpProtocol(domain, version), api_key, secret, **options)
        self.api = ChainUpApi(rest, version)
        super().__init__(ChainUpAdapter(rest, self.api, version, market_socket))

    @classmethod
    def from_env(cls, **options: Any) -> Self:
        """Read CHAINUP_API_KEY, CHAINUP_SECRET and, unless `domain` is given, CHAINUP_DOMAIN."""
        if options.get("domain") is None:
            options["domain"] = os.environ.get("CHAINUP_DOMAIN", "").strip() or None
        return super().from_env(**options)
