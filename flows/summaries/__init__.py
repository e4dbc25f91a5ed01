"""Each kind of result in plain text, for the terminal and for a flow's artifact."""
