"""End-of-day runs: waiting for a day's files, and the history of their results."""
