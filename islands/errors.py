"""The errors of a run that has started."""


class RunFailed(RuntimeError):
    """A run failed after it had started. The message names the cause; its commits are kept."""


class FolderLost(RunFailed):
    """A writer's folder was deleted, moved or taken over, so it must write there no more."""
