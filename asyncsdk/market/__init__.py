"""Public market data as streams."""
