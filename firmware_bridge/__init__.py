"""The controller as C: export, firmware, the emulated ECU, flashing and the gateway."""
