"""Pictures and films of any result."""
