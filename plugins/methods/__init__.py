"""One method per file; the name of the file is the name of the method."""

GIVE_WAY = {"stiff", "streaming"}
"""Names that were free in an earlier release. A user's plugin that has one of them keeps it."""
