"""Linear transport, ∂ₜf = (Mx)·∇f, whose solution is f₀(expm(tM)x). The paper's section 3."""

from splitcore.plugin import Array, Equation, Matrix, Symbol


class Transport(Equation):
    """∂ₜf = (Mx)·∇f

    Transport by a linear velocity field. For a constant M the solution is f₀(expm(tM)x).

    Parameters
    ----------
    matrix : square matrix or function of t
        M, with one row for each axis. The field is carried with the velocity −Mx.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 3.

    Examples
    --------
    A quarter of a turn takes a blob from (1, 0) to (0, 1).

    >>> import numpy as np, splitcore as sc
    >>> rotation, grid = sc.equation("transport", matrix=[[0, 1], [-1, 0]]), sc.Grid((64, 64), radius=8)
    >>> x, y = grid.mesh()
    >>> f = sc.Propagator(rotation, grid, dt=np.pi / 2).advance(np.exp(-((x - 1) ** 2) - y**2))
    >>> np.allclose(f, np.exp(-(x**2) - (y - 1) ** 2))
    True
    """

    matrix: Matrix

    def dimensions(self) -> set[int]:
        return {len(self.matrix)}

    def operator(self, x: Array, d: Array) -> Symbol:
        return (self.matrix @ x) @ d
