"""The simulated car, its road and its driver."""
