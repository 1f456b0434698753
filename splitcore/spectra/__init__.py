"""The levels of a linear Schrödinger equation, and the Bogoliubov modes of a stationary state."""
