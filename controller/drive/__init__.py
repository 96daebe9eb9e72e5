"""The Formula Student drive chain: start-up, inverters, and power, launch and traction control."""
