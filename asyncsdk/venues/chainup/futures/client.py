"""The ChainUp futures client."""

import os
from typing import Any, Self, Unpack

from asyncsdk.client.futures import FuturesClient
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.rest import Rest
from asyncsdk.http.settings import ClientOptions
from asyncsdk.venues.chainup.client import to_domain, with_domain_from_env
from asyncsdk.venues.chainup.futures.adapter import ChainUpFuturesAdapter
from asyncsdk.venues.chainup.protocol import ChainUpProtocol, Version, route

_ADDRESSES = ("futures", "futures_user_socket", "futures_market_socket")


class _Protocol(ChainUpProtocol):
    """Reads the clock of the futures host, as some operators serve nothing else."""

    def __init__(self, domain: str, version: Version) -> None:
        super().__init__(domain, version)
        reply = self.time_route.reply
        self.time_route = route("GET", "/fapi/v1/time", reply, signed=False, safe=True)


class ChainUpFutures(FuturesClient):
    """The futures of one of the exchanges that run the ChainUp platform, named by its `domain`.

    `broker` is the operator's number, which the account socket needs; without it the account is
    only polled. `market_socket=False` polls market data. `version` concerns only spot routes.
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
        broker: int | str | None = None,
        **options: Unpack[ClientOptions],
    ) -> None:
        protocol = _Protocol(to_domain(domain, _ADDRESSES, options), version)
        rest = Rest(protocol, api_key, secret, **options)
        super().__init__(ChainUpFuturesAdapter(rest, _to_broker(broker), market_socket))

    @classmethod
    def from_env(cls, **options: Any) -> Self:
        """Read CHAINUP_API_KEY, CHAINUP_SECRET, and CHAINUP_DOMAIN and CHAINUP_BROKER if set."""
        if options.get("broker") is None:
            options["broker"] = os.environ.get("CHAINUP_BROKER", "").strip() or None
        return super().from_env(**with_domain_from_env(options))


def _to_broker(broker: int | str | None) -> int | None:
    if broker is None:
        return None
    text = str(broker).strip()
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise InvalidRequest(f"broker is the operator's number, such as 1003, not {broker!r:.40}")
    return int(text)
