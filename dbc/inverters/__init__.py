"""Inverter maps: which frames command a maker's inverter, and how it starts and stops. The built-in ones are here."""
