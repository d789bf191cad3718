"""How a run that has started can end badly. What it had committed is kept."""


class RunFailed(RuntimeError):
    """The message names the cause."""
