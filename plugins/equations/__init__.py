"""One equation per file; the name of the file is the name of the equation."""

GIVE_WAY = {"drift_diffusion", "spinor", "vlasov"}
"""Names that were free in an earlier release. A user's plugin that has one of them keeps it."""
