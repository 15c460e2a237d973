"""ChainUp's tickers, books, trades and candles."""
