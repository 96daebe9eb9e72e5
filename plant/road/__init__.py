"""What the car drives on: friction, tilt and relief by place, and pushes from outside."""
