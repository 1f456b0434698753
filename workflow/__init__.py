"""The experiments of Bernier, Crouseilles and Li (arXiv:1912.13221) as a Snakemake workflow; see docs/paper.md."""
