"""A case run over the product of some values, as one Snakemake job each, and gathered into one Dataset."""
