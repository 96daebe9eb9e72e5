"""Changes to a run while it goes on, as a scenario states them."""
