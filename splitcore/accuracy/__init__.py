"""Whether a run can be trusted, and which grid and step would make it so."""
