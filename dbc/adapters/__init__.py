"""What stands between python-can's back ends and a tick: their options, their habits, and their delays."""
