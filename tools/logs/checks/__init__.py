"""The parts of the physics check, all of which work on half-second means."""
