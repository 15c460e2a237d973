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
        """Take the credentials from NAME_API_KEY and NAME_SECRET."""
        names = [f"{cls.name.upper()}_{suffix}" for suffix in ("API_KEY", "SECRET")]
        needed = names[:1] if options.get("signer") else names
        if missing := [name for name in needed if not os.environ.get(name, "").strip()]:
            raise InvalidRequest(f"set {' and '.join(missing)} in the environment")
        return cls(*map(os.environ.get, names), **options)  # type: ignore[arg-type]

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._rest.budget.scope}>"

    async def close(self) -> None:
        """Close every stream and connection. Open orders stay open."""
        try:
            await asyncio.gather(*(stream.close() for stream in list(self._streams)))
        finally:
            await self._catalog.reload.close()
            await self._rest.close()

    def stats(self) -> ClientStats:
        return ClientStats(
            requests=self._rest.requests,
            failed_requests=self._rest.failed_requests,
            clock_offset_ms=self._rest.clock.offset_ms,
            rate_budget=self._rest.budget.remaining(),
            streams=len(self._streams),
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
