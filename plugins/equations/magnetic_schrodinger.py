"""A charged particle in a uniform magnetic field, in the symmetric gauge."""

from typing import Annotated

import numpy as np
from pydantic import Field

from splitcore.plugin import Array, Equation, Grid, InputError, MeanField, PerAxis, Potential, Symbol


class MagneticSchrodinger(Equation):
    """iε∂ₜψ = ½(−iε∇ − A)²ψ + Wψ, A = ½ b × x

    A charged particle in a uniform magnetic field, in the symmetric gauge.

    Parameters
    ----------
    field : float, vector of 3, or function of t
        b, the magnetic field: a number in 2-D, where it is normal to the plane, and a vector in 3-D.
    epsilon : positive float
        ε, Planck's constant in the units of the problem.
    potential : array or function of the coordinates and perhaps t
        W, any further potential. A negative imaginary part absorbs.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 5.4.

    Examples
    --------
    The lowest Landau level has the energy εb/2.

    >>> import numpy as np, splitcore as sc
    >>> charge, grid = sc.equation("magnetic_schrodinger", field=2), sc.Grid((48, 48), radius=8)
    >>> landau = lambda x, y: np.exp(-(x**2 + y**2) / 2) / np.sqrt(np.pi)
    >>> round(sc.measure(charge, grid, landau).energy.item(), 9)
    1.0
    """

    field: PerAxis
    epsilon: Annotated[float, Field(gt=0, strict=True)] = 1.0
    potential: Potential = None

    def dimensions(self) -> set[int]:
        if self.field.shape not in ((), (3,)):
            raise InputError("magnetic_schrodinger: field must be a number (in 2-D) or a vector of 3 (in 3-D)")
        return {3 if self.field.ndim else 2}

    def symbol(self, x: Array, xi: Array) -> Symbol:
        b1, b2, b3 = self.field if self.field.ndim else (0, 0, self.field)
        cross_product = np.array([[0, -b3, b2], [b3, 0, -b1], [-b2, b1, 0]])[: len(x), : len(x)]
        momentum = self.epsilon * xi - cross_product @ x / 2
        return 0.5j * (momentum @ momentum) / self.epsilon

    def remainder(self, grid: Grid) -> MeanField:
        return MeanField(None if self.potential is None else self.potential / self.epsilon)

    def hbar(self) -> float:
        return self.epsilon
