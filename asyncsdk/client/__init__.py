"""The calls that every venue shares."""

from asyncsdk.client.spot import Client

__all__ = ["Client"]
