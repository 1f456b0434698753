"""Files: results as NetCDF, and the checkpoints of a run that is still going."""
