"""The body, its suspension and its wheels, and how they move under the tyres' forces."""
