"""The rig: stages, pacing, timing, scenarios, campaigns, run folders and reports."""
