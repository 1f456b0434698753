"""Speed and memory, as ratios taken side by side. Run with `make bench`; `docs/performance.md` has the method."""
