"""Control laws: each turns the situation into a yaw moment. select.py is the one call."""
