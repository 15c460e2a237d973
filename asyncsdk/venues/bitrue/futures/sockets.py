"""The sockets of Bitrue's futures."""

import re
from typing import Any

import orjson
from msgspec import structs

from asyncsdk.adapter.futures import Cue, CueSocket, texts_at
from asyncsdk.decoding import decoder
from asyncsdk.http.rest import Rest
from asyncsdk.model import Market
from asyncsdk.venues.bitrue import wire
from asyncsdk.venues.bitrue.control import ControlFrame, read_control
from asyncsdk.venues.bitrue.sockets import BitrueAccountSocket
from asyncsdk.venues.fapi.market_socket import FapiMarketSocket

_CHANNEL = "user_account_update"
_KEY_PATH = "/user_stream/api/v1/listenKey"
_PAIR = re.compile(r"(?:E_)?(\w+)(USD[TC])")  # E_BTCUSDT live, and BTCUSDT in the document


class _KeyRoutes:
    """Unlike spot's, these are signed."""

    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    async def create_listen_key(self) -> wire.ListenKey:
        created: wire.ListenKey = await self._call("POST", _KEY_PATH, wire.ListenKey)
        return created

    async def renew_listen_key(self, listen_key: str) -> None:
        await self._call("PUT", _KEY_PATH + "/{key}", object, key=listen_key)

    async def close_listen_key(self, listen_key: str) -> None:
        await self._call("DELETE", _KEY_PATH + "/{key}", object, key=listen_key)

    async def _call(self, method: str, path: str, reply: type, **params: str) -> Any:
        located = self._rest.protocol.locate(method, path, 1, True)
        route = structs.replace(located, reply=reply, safe=method == "PUT", urgent=True)
        return await self._rest.call(route, params)


class BitrueCueSocket(CueSocket, BitrueAccountSocket):
    """Its frames mix coins with contracts, and a new order's has a "last fill" that is none."""

    channels: tuple[str, ...] = (_CHANNEL,)

    def __init__(self, rest: Rest, keep_listen_key: bool) -> None:
        url = rest.settings.addresses["futures_user_socket"]
        super().__init__(url, _KeyRoutes(rest), keep_listen_key)

    def decode(self, frame: bytes) -> Any:
        """Any event is a cue, whatever its words."""
        event = orjson.loads(frame)
        if not isinstance(event, dict):
            raise ValueError("not an event, a ping or an acknowledgement")
        is_event = event.get("e") not in (None, "listenKeyExpired")
        if not is_event and (control := read_control(decoder(ControlFrame).decode(frame))):
            return control
        names = texts_at(event, "o", "s") + texts_at(event, "a", "P", "s")
        return Cue(_CHANNEL, tuple(_PAIR.sub(r"E-\1-\2", name.upper()[:80]) for name in names))


class BitrueFuturesMarketSocket(FapiMarketSocket):
    """One probe found it 7 s late. So books and tickers, which must be fresh, are polled."""

    def book_channel(self, market: Market) -> None:
        """None."""

    def ticker_channel(self, market: Market) -> None:
        """None."""
