"""One equation per file; the name of the file is the name of the equation."""
