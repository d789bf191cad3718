"""How the islands' points get evaluated: the window, the dispatcher, its workers and its log."""
