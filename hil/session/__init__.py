"""A run from its start to its folder, and what a handle on it is made of."""
