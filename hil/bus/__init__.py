"""What lies between the nodes: their ports, and the faults that a scenario injects there."""
