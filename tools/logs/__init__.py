"""Recorded logs: reading them, checking their physics, and replaying the controller over them."""
