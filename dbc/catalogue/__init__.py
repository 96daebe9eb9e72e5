"""What a database file lists: its messages, the flaws that were stepped over, and the values that mean "no value"."""
