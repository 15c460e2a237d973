"""What all of UbitEx's spot endpoints share."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict, TypeVar

from asyncsdk.arguments import to_strings
from asyncsdk.errors import InvalidRequest
from asyncsdk.http.protocol import Access, Route
from asyncsdk.http.rest import Rest
from asyncsdk.venues.ubitex import wire
from asyncsdk.venues.ubitex.protocol import SPOT, costs

T = TypeVar("T")


class Paging(TypedDict, total=False):
    """`from_id` is the id of a row already read. NEXT, the default, goes back in time."""

    from_id: str | None
    direction: Literal["NEXT", "PREV"]
    limit: int | None


class TimedPaging(Paging, total=False):
    start_time: int | None
    end_time: int | None


_PAGING_NAMES = {
    "from_id": "fromId",
    "direction": "direction",
    "limit": "limit",
    "start_time": "startTime",
    "end_time": "endTime",
}


class Calls:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def _page(
        self, path: str, row: type[T], paging: Mapping[str, object], **filters: object
    ) -> wire.Page[T]:
        if unknown := sorted(paging.keys() - _PAGING_NAMES):
            raise InvalidRequest(f"{path} has no parameter {unknown[0]!r}")
        span = {"direction": "NEXT"} | {_PAGING_NAMES[name]: paging[name] for name in paging}
        return await self._get(path, wire.Page[row], **filters, **span)  # type: ignore[valid-type]

    async def _get(self, path: str, reply: type[T], **params: object) -> T:
        access: Access = "public" if path.startswith("/public/") else "signed"
        route = Route("GET", SPOT + path, reply, costs("GET", SPOT + path), access, safe=True)
        return await self._rest.call(route, params)

    async def _post(self, path: str, reply: type[T], body: Mapping[str, object]) -> T:
        route = Route("POST", SPOT + path, reply, costs("POST", SPOT + path), "signed")
        return await self._rest.call(route, body=body)

    async def _delete(
        self, path: str, params: Mapping[str, object] | None = None, body: object = None
    ) -> object:
        path = SPOT + path
        route = Route("DELETE", path, object, costs("DELETE", path), "signed", urgent=True)
        return await self._rest.call(route, params, body)


def listed(names: Iterable[str]) -> list[str] | None:
    return to_strings(names) or None
