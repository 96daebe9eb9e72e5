"""Identifying a car and tuning its estimators from logs with a reference."""
