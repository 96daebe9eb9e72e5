"""The plant and the controller as processes on a bus."""
