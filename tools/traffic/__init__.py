"""The timing report for any bus or CAN log."""
