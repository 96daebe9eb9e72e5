"""A Formula Student car's battery, inverters and cockpit."""
