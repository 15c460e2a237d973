"""The calls that every venue shares. `FuturesClient` is in `futures`, which spot never loads."""

from asyncsdk.client.spot import Client

__all__ = ["Client"]
