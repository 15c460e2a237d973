"""ChainUp's signature."""

from asyncsdk.venues.header_signer import HeaderSigner


class ChainUpSigner(HeaderSigner):
    """Spot and futures sign alike: the time, method, path, query and body, in X-CH-* headers."""
