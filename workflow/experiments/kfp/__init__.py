"""The Kramer–Fokker–Planck equation: figures 4 to 6."""
