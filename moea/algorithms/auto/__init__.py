"""`auto`, the default search. It sees the problem's shape, the budget and its own results."""
