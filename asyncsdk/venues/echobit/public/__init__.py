"""Echobit's tickers, books, trades and candles."""
