"""`exposure-grid serve`, and the commands that talk to it."""
