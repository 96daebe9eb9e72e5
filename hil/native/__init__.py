"""What a compiled loop needs of its process: memory by address, the clock, Python, and somewhere to record."""
