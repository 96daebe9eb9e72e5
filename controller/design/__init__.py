"""Host-side code that computes the controller's calibration. None of it runs in a tick."""
