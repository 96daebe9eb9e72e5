"""What runs on the ECU. It knows only the bus and its calibration."""
