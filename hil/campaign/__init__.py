"""Many runs at once: their files, their workers and their results."""
