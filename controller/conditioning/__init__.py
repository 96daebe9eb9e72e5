"""From the bus to signals that can be believed, and the one place that learns the car. condition.py is the one call."""
