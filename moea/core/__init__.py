"""What every algorithm is made of: the protocol, its state, populations, budgets and settings."""
