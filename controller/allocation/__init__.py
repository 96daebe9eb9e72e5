"""Allocators: each turns a yaw moment into wheel torques. select.py is the one call."""
