"""What lies between the nodes: wire time, arrival stamps, and the faults that a scenario injects there."""
