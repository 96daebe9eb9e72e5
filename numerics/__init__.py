"""What every other folder builds on: kernels, records, settings files and small fixed-size mathematics."""
