from splitcore.plugin import Array, Equation, Number, Symbol


class Heat(Equation):
    """The heat equation of a second package."""

    diffusivity: Number = 1

    def operator(self, x: Array, d: Array) -> Symbol:
        return self.diffusivity * (d @ d)
