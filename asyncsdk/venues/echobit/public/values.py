"""Echobit's market data as unified values, for REST and the socket alike."""

from itertools import starmap

from asyncsdk.model import (
    Level,
    OrderBook,
    Source,
    Trade,
)
from asyncsdk.venues.echobit.public import wire


def book(row: wire.Depth, symbol: str, source: Source) -> OrderBook:
    bids, asks = tuple(starmap(Level, row.bids)), tuple(starmap(Level, row.asks))
    return OrderBook(symbol, bids, asks, row.time or None, source)


def trade(row: wire.Trade, symbol: str, source: Source) -> Trade:
    # Sources disagree on whose role the maker flag gives, so the side is left unsaid.
    return Trade(row.id, symbol, None, row.price, row.quantity, row.time, source)
