"""Who calls the ticks, and when: one compiled loop offline, or the nodes on a bus."""
