"""Who steers and works the pedals: by a plan, along a path, or as an autopilot."""
