"""What can go wrong with a cluster."""


class ClusterError(Exception):
    """The cluster cannot do what was asked. The message names the cause and the fix."""


class Lost(Exception):
    """An actor or its node died, or the actor found no place to run.

    Args:
        cause: What happened. It is kept as the attribute `cause`.
    """

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


class NoWorkers(Lost):
    """The cluster had no room for a single worker for as long as we were willing to wait.

    Args:
        cause: What was waited for, and for how long.
    """
