"""The tester's side of UDS over ISO-TP, with which an ECU is flashed. It needs the `ecu` extra."""
