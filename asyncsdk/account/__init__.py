"""An account: the ledger, recovery, orders and the private streams."""
