"""XCP on CAN: a server that runs after the tick, which knows nothing of it, and what it may measure and tune."""
