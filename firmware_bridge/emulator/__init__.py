"""A Cortex-M ECU on unicorn that runs real firmware images. `ecu.Ecu` is the way in."""
