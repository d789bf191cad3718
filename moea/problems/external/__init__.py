"""Problems that are evaluated by running another program."""
