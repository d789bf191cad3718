"""The simulated cluster: the real engine under a virtual clock."""
