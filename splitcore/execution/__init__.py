"""Stages merged into passes over a field, and the two backends that run them."""
