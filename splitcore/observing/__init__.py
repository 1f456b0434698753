"""What is measured of one field: observables, probes and vortices."""
