"""The ChainUp client."""

import os
from collections.abc import Iterable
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
        domain = to_domain(domain, ADDRESSES, options)
        rest = Rest(ChainUpProtocol(domain, version), api_key, secret, **options)
        self.api = ChainUpApi(rest, version)
        super().__init__(ChainUpAdapter(rest, self.api, version, market_socket))

    @classmethod
    def from_env(cls, **options: Any) -> Self:
        """Read CHAINUP_API_KEY, CHAINUP_SECRET and, unless `domain` is given, CHAINUP_DOMAIN."""
        return super().from_env(**with_domain_from_env(options))


def to_domain(domain: str | None, needed: Iterable[str], options: ClientOptions) -> str:
    """A client can do without a domain only if it is given every address that is `needed`."""
    if domain is not None:
        return domain
    if options.get("base_url") or set(needed) <= set(options.get("addresses") or ()):
        return "operator.invalid"  # every address that it gives is replaced
    raise InvalidRequest(
        "many exchanges run ChainUp; name yours with domain='example.com', "
        "or set CHAINUP_DOMAIN and use from_env()"
    )


def with_domain_from_env(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with CHAINUP_DOMAIN for a missing `domain`."""
    if options.get("domain") is not None:
        return options
    return options | {"domain": os.environ.get("CHAINUP_DOMAIN", "").strip() or None}
