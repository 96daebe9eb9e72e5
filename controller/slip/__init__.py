"""Wheel slip: one controller, and the arbiter that serves ABS, traction and yaw control with it."""
