"""Case files: from the bytes that a user saved to a checked problem, and its run."""
