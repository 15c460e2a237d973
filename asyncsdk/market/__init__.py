"""Public market data: what makes it trustworthy, and its streams."""
