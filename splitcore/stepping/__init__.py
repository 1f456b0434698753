"""From an equation and a method to the stages of a time step."""
