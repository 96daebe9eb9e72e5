"""The sensors and actuators between the car and its bus, and their faults."""
