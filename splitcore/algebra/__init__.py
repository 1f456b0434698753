"""Symbols, their flows and the factors of those flows: small matrices, no field."""
