"""A shifted ground state of the rotating GPE: figures 9 to 11."""
