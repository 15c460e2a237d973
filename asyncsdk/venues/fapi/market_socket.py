"""The platform's market socket, where it carries contracts."""

from decimal import Decimal

from asyncsdk.adapter.contracts import contract_size
from asyncsdk.http.rest import Rest
from asyncsdk.model import Market
from asyncsdk.venues.fapi.public import stream_id
from asyncsdk.venues.kline_socket import KlineSocket


class FapiMarketSocket(KlineSocket):
    """Sizes count contracts, and values are prices times contracts."""

    def __init__(self, rest: Rest) -> None:
        settings = rest.settings
        super().__init__(settings.addresses["futures_market_socket"], settings.timing.heartbeat / 2)

    def stream_id(self, market: Market) -> str:
        """As in e_btcusdt."""
        return stream_id(market)

    def contract_size(self, market: Market) -> Decimal:
        """One contract, in the base asset."""
        return contract_size(market)

    def candle_channel(self, market: Market, interval: str) -> str | None:
        """Months are not known to be streamed."""
        return None if interval == "1month" else super().candle_channel(market, interval)
