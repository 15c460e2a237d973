"""Many alike markets on a simulator, each with funds to quote both sides."""

from decimal import Decimal

PRICE = 100
QUANTITY = Decimal(1)
QUOTES = {"BUY": 99, "SELL": 101}  # away from the house, so that they rest


def list_markets(sim, count, futures=False):
    """Add the markets, and return their symbols."""
    symbols = [f"C{number}/USDT{':USDT' if futures else ''}" for number in range(count)]
    for symbol in symbols:
        sim.add_market(symbol, price=PRICE, tick="0.01", step="0.01")
        if not futures:
            sim.set_balance(symbol.partition("/")[0], 1_000_000)
    return symbols
