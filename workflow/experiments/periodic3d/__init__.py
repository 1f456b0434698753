"""The 3-D Schrödinger equation of period 360: figures 14 to 17."""
