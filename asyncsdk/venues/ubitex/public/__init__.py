"""UbitEx's tickers, books, trades and candles."""
