"""From a run's signals to metrics, fault events and a verdict. Nothing here runs a simulation."""
