"""Logs of CAN frames: a reader for each format, and the way from frames through the codec to ticks."""
