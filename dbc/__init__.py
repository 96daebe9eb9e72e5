"""CAN: the DBC files, signal maps, the compiled codec and bus load."""
