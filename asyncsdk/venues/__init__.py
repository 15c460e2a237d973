"""One folder a venue. A venue describes; the core runs."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from asyncsdk.client import Client
from asyncsdk.errors import InvalidRequest

if TYPE_CHECKING:
    from asyncsdk.client.futures import FuturesClient

_PLATFORMS = ("fapi",)  # folders that several venues share

NAMES = tuple(
    module.name
    for module in pkgutil.iter_modules(__path__)
    if module.ispkg and module.name not in _PLATFORMS
)


def client_class(name: str) -> type[Client]:
    """A venue's spot client, by its name in any case."""
    return _exported(_folder(name), Client)  # type: ignore[no-any-return]


def futures_class(name: str) -> "type[FuturesClient]":
    """A venue's futures client, by its name in any case."""
    from asyncsdk.client.futures import FuturesClient  # a spot bot never loads it

    return _exported(f"{_folder(name)}.futures", FuturesClient)  # type: ignore[no-any-return]


def _folder(name: str) -> str:
    name = name.strip().lower()
    if name not in NAMES:
        raise InvalidRequest(f"unknown venue {name!r}; the venues are {', '.join(NAMES)}")
    return name


def _exported(folder: str, base: type) -> Any:
    package = importlib.import_module(f"{__name__}.{folder}")
    exported = (getattr(package, each) for each in package.__all__)
    return next(each for each in exported if isinstance(each, type) and issubclass(each, base))
