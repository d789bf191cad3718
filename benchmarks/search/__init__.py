"""The default search beside pymoo, pygmo and Optuna, on problems from outside our suites."""
