"""Where a car is stable: the work behind `yawline stability`."""
