"""Check a case in full, and run it."""
