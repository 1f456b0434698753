"""Transport in four dimensions: figure 2."""
