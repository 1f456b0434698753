"""The 2-D magnetic Schrödinger equation: figures 7 and 8."""
