"""Ground states. Begin with `search.ground_state`."""
