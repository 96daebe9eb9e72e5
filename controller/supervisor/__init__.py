"""Decides whether the controller may act, and says why not."""
