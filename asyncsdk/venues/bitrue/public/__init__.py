"""Bitrue's tickers, books, trades and candles."""
