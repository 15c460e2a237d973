"""Placing, cancelling and finding orders."""
