"""Ground states and vortices."""
