"""The account socket of ChainUp's futures."""

from typing import Any

import orjson

from asyncsdk.adapter.futures import Cue, CueSocket, texts_at
from asyncsdk.http.rest import Rest
from asyncsdk.venues.chainup.sockets import ChainUpAccountSocket
from asyncsdk.ws.protocol import Address, Control, Goodbye


class ChainUpCueSocket(CueSocket, ChainUpAccountSocket):
    """No order event of it has been captured, so the account is polled as well."""

    def __init__(self, rest: Rest, broker: int) -> None:
        super().__init__(rest, str.upper)
        self._broker = broker

    async def address(self, listen_key: str | None) -> Address:
        """The handshake carries the key, and no signature."""
        url = self._rest.settings.addresses["futures_user_socket"]
        return Address(url, {"api-key": self._api_key})

    def subscribe(self, channel: str) -> bytes:
        """The key again, and the operator's number."""
        return orjson.dumps({"event": "sub", "apiKey": self._api_key, "broker": self._broker})

    def unsubscribe(self, channel: str) -> bytes:
        """Like `subscribe`."""
        return orjson.dumps({"event": "unsub", "apiKey": self._api_key, "broker": self._broker})

    def decode(self, frame: bytes) -> Any:
        """Any event is a cue, but for ADL_PRICE, which comes every second."""
        if not frame.lstrip().startswith(b"{"):
            return super().decode(frame)  # an acknowledgement, in plain text
        event = orjson.loads(frame)
        if "pong" in event or "ping" in event or event.get("channel") == "ADL_PRICE":
            return Control()
        if (event.get("channel"), event.get("et")) == ("SYSTEM", "close"):
            return Goodbye("the venue is closing the socket")
        names = texts_at(event, "order", "contractName") + texts_at(event, "d", "p", "cn")
        return Cue(self.channels[0], names)
