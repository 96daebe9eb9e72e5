"""Estimators of the car's speed, sideslip and grip."""
