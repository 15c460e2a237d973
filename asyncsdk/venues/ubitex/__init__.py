"""UbitEx spot. The structs that `client.api` returns are in `asyncsdk.venues.ubitex.wire`."""

from asyncsdk.venues.ubitex.client import UbitEx
from asyncsdk.venues.ubitex.signer import Algorithm, UbitExSigner, signed_text

__all__ = ["Algorithm", "UbitEx", "UbitExSigner", "signed_text"]
