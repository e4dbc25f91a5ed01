"""The error that the distribution layer raises for a user to read."""


class ClusterError(RuntimeError):
    """A service did not start, could not be reached or kept failing. The message stands without a traceback."""
