"""The change that some trades would make to a stored run."""
