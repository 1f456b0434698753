"""The Kramer–Fokker–Planck equation of the paper's section 4, on the axes (x, v)."""

from splitcore.plugin import Array, Equation, Symbol


class KramerFokkerPlanck(Equation):
    """∂ₜf = ∂ᵥ²f − v²f − v∂ₓf

    The Kramer–Fokker–Planck equation, on the axes (x, v).

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 4, equation (KFP).

    Examples
    --------
    A Gaussian in v that is uniform in x keeps its shape and decays as exp(−t).

    >>> import numpy as np, splitcore as sc
    >>> grid = sc.Grid((8, 64), radius=(np.pi, 9))
    >>> gaussian = np.ones((8, 1)) * np.exp(-(grid.axes[1] ** 2) / 2)
    >>> np.allclose(sc.Propagator(sc.equation("kfp"), grid, dt=1).advance(gaussian), np.exp(-1) * gaussian)
    True
    """

    def dimensions(self) -> set[int]:
        return {2}

    def kinds_of_axes(self, ndim: int) -> list[str]:
        return ["position", "velocity"]

    def operator(self, x: Array, d: Array) -> Symbol:
        (_, v), (dx, dv) = x, d
        return dv**2 - v**2 - v * dx
