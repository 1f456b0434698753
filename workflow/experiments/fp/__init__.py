"""The Fokker–Planck equation: figure 3."""
