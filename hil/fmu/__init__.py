"""Somebody else's car, as an FMU, in the place of our chassis."""
