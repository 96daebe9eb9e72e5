"""What a compiled loop needs of its process: the clock, Python, and somewhere to record."""
