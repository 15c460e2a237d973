"""Most spot routes exist twice: v1 in the shapes seen live, v2 in the shapes documented."""

from collections.abc import Callable

from ...wire import Request
from ..base import Handler, Security, Weight, route


def twins(
    target: str,
    call: str = "other",
    security: Security = "public",
    *,
    weight: Weight = 1,
    pools: tuple[str, ...] = (),
) -> Callable[[Handler], Handler]:
    """Serve `"METHOD name"` under both versions."""
    method, name = target.split()
    v1, v2 = (
        route(f"{method} /sapi/{version}/{name}", call, security, weight=weight, pools=pools)
        for version in ("v1", "v2")
    )
    return lambda handler: v1(v2(handler))


def is_v1(request: Request) -> bool:
    return request.path.startswith("/sapi/v1/")
