"""Transport in three dimensions: figure 1."""
