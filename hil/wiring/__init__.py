"""How a node reaches its buses: a socket from compiled code, and any other through python-can."""
