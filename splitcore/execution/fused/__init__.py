"""The fused backend: transforms and multipliers in one pass over memory. `docs/kernel.md` explains a pass."""
