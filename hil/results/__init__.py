"""What is worked out once a run is over: its summary and its uncontrolled twin."""
