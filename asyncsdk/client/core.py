"""A client's life, its health, and calls to any route."""

import asyncio
import os
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from msgspec import structs

from asyncsdk.adapter.adapter import Adapter
from asyncsdk.arguments import (
    require_decodable,
    require_kind,
    to_count,
    to_path,
)
from asyncsdk.errors import InvalidRequest
from asyncsdk.model import (
    ClientStats,
)
from asyncsdk.ws.stream import Stream


class ClientCore:
    """What every kind of client has. Use it with `async with`, or call `close`."""

    name: ClassVar[str]

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self._rest = adapter.rest
        self._catalog = adapter.catalog
        self._streams: set[Stream[Any]] = set()

    @classmethod
    def from_env(cls, **options: Any) -> Self:
        """A client whose credentials are in NAME_API_KEY and NAME_SECRET, such as BITRUE_SECRET.

        NAME_BASE_URL, if it is set, stands in for `base_url`. Raises InvalidRequest for a missing
        credential.
        """
        names = [f"{cls.name.upper()}_{suffix}" for suffix in ("API_KEY", "SECRET")]
        needed = names[:1] if options.get("signer") else names
        if missing := [name for name in needed if not os.environ.get(name, "").strip()]:
            raise InvalidRequest(f"set {' and '.join(missing)} in the environment")
        variable = f"{cls.name.upper()}_BASE_URL"
        if options.get("base_url") is None and variable in os.environ:
            options["base_url"] = os.environ[variable].strip()
            if not options["base_url"]:
                raise InvalidRequest(f"{variable} is empty; unset it to reach the real venue")
        return cls(*map(os.environ.get, names), **options)  # type: ignore[arg-type]

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._rest.budget.scope}>"

    async def close(self) -> None:
        """Close every stream and connection. Open orders stay open.

        A write that has left gets two seconds for its reply, and then raises OutcomeUnknown. Any
        other call under way raises Unavailable, and a later one InvalidRequest.
        """
        self._rest.require_closable()
        try:
            await asyncio.gather(*(stream.close() for stream in list(self._streams)))
        finally:
            await self._catalog.close()
            await self._rest.close()

    def stats(self) -> ClientStats:
        """A snapshot of the client's health, without I/O."""
        waits = self._rest.budget.waits
        return ClientStats(
            requests=self._rest.requests,
            failed_requests=self._rest.failed_requests,
            clock_offset_ms=self._rest.clock.offset_ms,
            rate_budget=self._rest.budget.remaining(),
            streams=len(self._streams),
            rate_limit_wait=waits.seconds(background=False),
            background_wait=waits.seconds(background=True),
        )

    async def request(
        self,
        method: str,
        path: str,
        *,
        params: Mapping[str, object] | None = None,
        body: object = None,
        form: Mapping[str, object] | None = None,
        signed: bool = False,
        weight: int = 1,
        safe: bool = False,
        reply: Any = Any,
    ) -> Any:
        """Call a route with the venue's signing, clock, limits and errors.

        `params` is the query, and `body` JSON. Only a `safe` call is ever repeated. The payload
        is decoded into the type `reply`, or else into dicts, lists and Decimals.
        """
        if body is not None and form is not None:
            raise InvalidRequest("a request has a JSON body or a form, not both")
        require_kind(params, Mapping, "params")
        require_kind(form, Mapping, "form")
        require_decodable(reply)
        method, path = to_path(method, path)
        located = self._rest.protocol.locate(method, path, to_count(weight, "weight"), signed)
        encoding = "query" if form is None else "form"
        route = structs.replace(located, reply=reply, safe=safe, encoding=encoding)
        return await self._rest.call(route, params, body if form is None else form)
