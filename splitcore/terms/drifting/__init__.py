"""The flow of an `Advection`: particles carry the field along the characteristics, and are summed by FINUFFT."""
