"""How much sooner many simulated workers reach a front than one does."""
