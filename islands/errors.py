"""The error of a run that has started."""


class RunFailed(RuntimeError):
    """A run failed after it had started. The message names the cause; its commits are kept."""
