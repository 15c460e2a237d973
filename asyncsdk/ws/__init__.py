"""WebSockets: the backends, the one connection manager, listen keys and buffered streams."""
