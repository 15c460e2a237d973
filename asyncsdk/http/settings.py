"""A client's options, checked once."""

import ipaddress
from collections.abc import Mapping
from ssl import SSLContext
from typing import Literal, TypedDict, Unpack

from yarl import URL

from asyncsdk.arguments import require_kind, shown, to_count
from asyncsdk.errors import InvalidRequest, Unsupported
from asyncsdk.http.limiter import PROCESS_LIMITER, RateLimiter
from asyncsdk.http.protocol import Limit, RestProtocol
from asyncsdk.http.request import Signer
from asyncsdk.timing import Timing, require_seconds

_DEFAULT_RECV_WINDOW_MS = 5000
_BACKENDS = ("websockets", "picows")
_PROXIES = ("http", "socks5", "socks5h")
_KINDS: dict[str, type] = {
    "addresses": Mapping,
    "rate_limiter": RateLimiter,
    "rate_limits": Mapping,
    "signer": Signer,
    "ssl": SSLContext,
    "timing": Timing,
}


class ClientOptions(TypedDict, total=False):
    """The keywords that every venue's constructor takes."""

    base_url: str | None
    addresses: Mapping[str, str] | None
    allow_insecure: bool
    timeout: float
    recv_window_ms: int | None
    rate_limiter: RateLimiter | None
    rate_limits: Mapping[str, tuple[int, float]] | None
    signer: Signer | None
    ws_backend: Literal["websockets", "picows"]
    proxy: str | None
    local_address: str | None
    ssl: SSLContext | None
    timing: Timing | None


class Settings:
    def __init__(self, protocol: RestProtocol, **options: Unpack[ClientOptions]) -> None:
        if unknown := sorted(options.keys() - ClientOptions.__optional_keys__):
            known = ", ".join(sorted(ClientOptions.__optional_keys__))
            raise InvalidRequest(f"{protocol.name} has no option {unknown[0]!r}; it has {known}")
        for name, kind in _KINDS.items():
            require_kind(options.get(name), kind, name)
        self.addresses = _addresses(protocol, options)
        self.timeout = options.get("timeout", 10.0)
        require_seconds(self.timeout, "timeout")
        self.recv_window_ms = _recv_window(protocol, options.get("recv_window_ms"))
        self.limiter = options.get("rate_limiter") or PROCESS_LIMITER
        self.rate_limits = _rate_limits(protocol, options.get("rate_limits") or {})
        self.ws_backend = options.get("ws_backend", "websockets")
        if self.ws_backend not in _BACKENDS:
            raise InvalidRequest(f"ws_backend must be one of {_BACKENDS}, not {self.ws_backend!r}")
        proxy = options.get("proxy")
        self.proxy = _parse(proxy, "proxy", _PROXIES) if proxy else None
        self.local_address = _local_address(options.get("local_address"))
        self.ssl = options.get("ssl")
        self.timing = options.get("timing") or Timing()


def clean_credential(text: str | None, name: str) -> str | None:
    """Drop the whitespace around a pasted key or secret."""
    if text is None:
        return None
    if not isinstance(text, str):
        raise InvalidRequest(f"{name} must be a str, not {type(text).__name__}")
    text = text.strip()
    if not (text.isascii() and text.isprintable()):
        raise InvalidRequest(f"{name} holds a line break or a non-ASCII character; paste it again")
    return text or None


def _addresses(protocol: RestProtocol, options: ClientOptions) -> dict[str, str]:
    urls = {name: URL(address) for name, address in protocol.addresses.items()}
    if (base_url := options.get("base_url")) is not None:  # "" must not mean the real venue
        base = _parse(base_url, "base_url", ("https", "http"))
        urls = {name: _rebase(url, base) for name, url in urls.items()}
    for name, address in (options.get("addresses") or {}).items():
        if name not in urls:
            raise InvalidRequest(f"{protocol.name} has no address {name!r}, only {', '.join(urls)}")
        schemes = ("wss", "ws") if urls[name].scheme.startswith("ws") else ("https", "http")
        urls[name] = _parse(address, f"the address {name!r}", schemes)
    for url in urls.values():
        if url.user or url.password or url.query_string:
            raise InvalidRequest(f"the address of {url.host} may hold no password and no query")
        exposed = url.scheme in ("http", "ws") and not _is_loopback(url.host or "")
        if exposed and not options.get("allow_insecure"):
            raise InvalidRequest(
                f"{url.origin()} would carry your key in the clear; "
                "use TLS, or pass allow_insecure=True"
            )
    return {name: str(url).rstrip("/") for name, url in urls.items()}


def _rebase(url: URL, base: URL) -> URL:
    scheme = base.scheme.replace("http", "ws") if url.scheme.startswith("ws") else base.scheme
    path = base.path.rstrip("/") + url.path
    return base.with_scheme(scheme).with_path(path).with_query(base.query)


def _parse(address: str, name: str, schemes: tuple[str, ...]) -> URL:
    try:
        url = URL(str(address).strip())
    except ValueError:
        url = URL()
    if url.scheme not in schemes or not url.host:
        # The text is not repeated, since a proxy's address can hold a password.
        raise InvalidRequest(f"{name} must look like {schemes[0]}://host[:port]")
    return url


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _local_address(address: object) -> str | None:
    if address is None:
        return None
    try:
        return str(ipaddress.ip_address(str(address).strip()))
    except ValueError:
        raise InvalidRequest(
            f"local_address must be one of this machine's IP addresses, not {shown(address)}"
        ) from None


def _recv_window(protocol: RestProtocol, wanted: int | None) -> int:
    if wanted is None:
        return _DEFAULT_RECV_WINDOW_MS
    if protocol.recv_window_range is None:
        raise Unsupported(f"{protocol.name} has a fixed receive window; leave out recv_window_ms")
    least, most = protocol.recv_window_range
    if type(wanted) is not int or not least <= wanted <= most:
        raise InvalidRequest(f"recv_window_ms must be an int from {least} to {most}: {wanted!r}")
    return wanted


def _rate_limits(
    protocol: RestProtocol, wanted: Mapping[str, tuple[int, float]]
) -> dict[str, Limit]:
    limits = {}
    for pool, limit in wanted.items():
        if pool not in protocol.limits:
            known = ", ".join(protocol.limits)
            raise InvalidRequest(f"{protocol.name} has no rate limit {pool!r}, only {known}")
        if not isinstance(limit, tuple | list) or len(limit) != 2:
            raise InvalidRequest(f"the rate limit {pool!r} must be a pair of weight and seconds")
        weight, seconds = limit
        require_seconds(seconds, f"the window of {pool!r}")
        weight = to_count(weight, f"the weight of {pool!r}")
        limits[pool] = Limit(weight, seconds, protocol.limits[pool].per_account)
    return limits
