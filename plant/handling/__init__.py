"""Steady cornering and the phase plane of the single-track car, on the plant's own tyres."""
