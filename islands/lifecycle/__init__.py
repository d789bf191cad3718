"""Starting, resuming and replaying a run, and the checks that come first."""
