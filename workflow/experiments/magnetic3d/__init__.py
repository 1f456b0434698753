"""The 3-D magnetic Schrödinger equation: figure 18."""
