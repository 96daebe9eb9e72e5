"""Drafting a signal map: from names and units, and then against the data."""
