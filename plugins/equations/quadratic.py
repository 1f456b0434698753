"""Any quadratic equation, given by its Weyl symbol as in the paper's section 2."""

from typing import Annotated

import numpy as np

from splitcore.plugin import Array, Equation, InputError, Symbol, coefficient


class Quadratic(Equation):
    """∂ₜu = −pʷu, p = XᵀQX + YᵀX + c, X = (x, ξ)

    Any quadratic equation, by its Weyl symbol: ξ is −i∇, and xξ stands for −i(x∂ + ½).

    Parameters
    ----------
    Q : complex matrix or function of t
        The terms of degree 2; it is 2n × 2n in n dimensions.
    Y : complex vector or function of t
        The terms of degree 1; it has 2n entries.
    c : complex or function of t
        The constant term.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 2.

    Examples
    --------
    p = ξ² is the heat equation.

    >>> import numpy as np, splitcore as sc
    >>> heat, grid = sc.equation("quadratic", Q=[[0, 0], [0, 1]]), sc.Grid((96,), radius=12)
    >>> (x,) = grid.mesh()
    >>> np.allclose(sc.Propagator(heat, grid, dt=0.25).advance(np.exp(-(x**2))), np.exp(-(x**2) / 2) / np.sqrt(2))
    True
    """

    Q: Annotated[Array, coefficient(2, kind=complex)]
    Y: Annotated[Array, coefficient(0, 1, kind=complex)] = np.zeros(())
    c: Annotated[complex, coefficient(0, kind=complex)] = 0

    def dimensions(self) -> set[int]:
        if len(self.Q) % 2 or (self.Y.shape != (len(self.Q),) and (self.Y.ndim or self.Y != 0)):
            raise InputError(
                f"quadratic: in n dimensions Q is 2n × 2n and Y has 2n entries, for X = (x, ξ); "
                f"here they have shapes {self.Q.shape} and {self.Y.shape}"
            )
        return {len(self.Q) // 2}

    def symbol(self, x: Array, xi: Array) -> Symbol:
        both = np.concatenate([x, xi])
        return (self.Q @ both + self.Y) @ both + self.c
