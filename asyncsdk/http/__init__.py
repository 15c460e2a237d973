"""REST: requests, signing, the clock, rate limits and the transport."""
