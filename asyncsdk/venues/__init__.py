"""One folder a venue. A venue describes; the core runs."""

import importlib
import pkgutil

from asyncsdk.client import Client
from asyncsdk.errors import InvalidRequest

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__) if module.ispkg)


def client_class(name: str) -> type[Client]:
    """A venue's client, by its name in any case."""
    name = name.strip().lower()
    if name not in NAMES:
        raise InvalidRequest(f"unknown venue {name!r}; the venues are {', '.join(NAMES)}")
    package = importlib.import_module(f"{__name__}.{name}")
    exported = (getattr(package, each) for each in package.__all__)
    return next(each for each in exported if isinstance(each, type) and issubclass(each, Client))
