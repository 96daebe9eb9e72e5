"""From a run's settings to a plant and a controller that are ready to tick."""
