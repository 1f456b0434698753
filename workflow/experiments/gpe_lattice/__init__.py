"""A vortex lattice in a deformed trap: figures 12 and 13."""
