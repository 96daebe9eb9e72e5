"""Keeping to the wall clock, and the statistics of how well that went."""
