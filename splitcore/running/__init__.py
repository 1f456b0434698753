"""A whole run: its schedule, what is observed and kept, and whether it can be trusted."""
