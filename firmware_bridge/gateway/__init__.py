"""Passing frames between a car's bus and a controller's, as they are or from one DBC to another."""
