"""The exceptions that end a run which has started."""


class RunFailed(RuntimeError):
    """A run failed after it had started. The message names the cause; its commits are kept."""


class FolderLost(RunFailed):
    """A writer's folder was deleted, moved or taken over, so it must write there no more."""


class Stop(Exception):
    """Raised by a `progress` callback, to checkpoint the run and finish it with its present front.

    `resume` can still spend the rest of the budget.
    """
