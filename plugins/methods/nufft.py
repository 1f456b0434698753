"""The semi-Lagrangian method: the field's Fourier series, summed by FINUFFT at the feet of the characteristics."""

from functools import cache, partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from splitcore.plugin import Array, Flow, Method, NotApplicable, Operation, Part, Symbol, invert

FFTW_MEASURE, FFTW_ESTIMATE = 0, 64
WORTH_MEASURING = 2**16  # points; FFTW takes a second to measure, which a smaller plane never earns back
BEST_PRECISION = 1e-14  # that FINUFFT reaches in double precision
ROUND_OFF_PER_POINT = 3e-16  # the phase of the highest mode loses this much for each point of the longest axis


class NUFFT(Method):
    """f(Δt, x) = f₀(expm(ΔtM)x) by a non-uniform FFT: exact in time for transport, in 1 to 3 dimensions.

    Parameters
    ----------
    tolerance : float between 0 and 1, or None
        The precision asked of FINUFFT. None takes the best that it has.

    References
    ----------
    Bernier, Crouseilles and Li, arXiv:1912.13221, section 3.2.

    Examples
    --------
    ∂ₜf = x∂ₓf has the solution f₀(eᵗx).

    >>> import numpy as np, splitcore as sc
    >>> stretching, grid = sc.equation("transport", matrix=[[1]]), sc.Grid((128,), radius=8)
    >>> plan = sc.Propagator(stretching, grid, dt=np.log(2), method=sc.method("nufft", tolerance=1e-10))
    >>> (x,) = grid.mesh()
    >>> np.allclose(plan.advance(np.exp(-(x**2))), np.exp(-4 * x**2))
    True
    """

    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None

    def split(self, symbol: Symbol) -> list[Part]:
        if symbol - symbol.constant - symbol.transport or not symbol.is_hamiltonian:
            raise NotApplicable("the symbol is not that of a transport equation")
        if symbol.ndim > 3:
            raise NotApplicable("FINUFFT has at most three dimensions")
        return [Part(symbol.constant), Part(symbol.transport, partial(_resampling, self.tolerance or 0), reach=np.inf)]


def _resampling(tolerance: float, flow: Flow) -> list[Operation]:
    grid, n = flow.grid, flow.grid.ndim
    foot = np.eye(n + 1) + invert(flow.blocks()[0].real)
    radius = np.array(grid.radius)
    amplitude = np.sqrt(np.linalg.det(foot[1:, 1:] * radius / radius[:, None]))  # Weyl's order makes the flow unitary

    @cache
    def planned(threads: int) -> tuple[Any, Array, list[Array]]:
        """The points are sorted once. The plan does not keep them alive, so they are returned with it.

        Threads of the user that share a `Propagator` share this plan, which FINUFFT allows from version 2.5 on.
        """
        import finufft

        mesh = [x - center for x, center in zip(grid.mesh(), grid.center, strict=True)]
        angles, inside = [], np.ones(grid.shape, bool)
        for j, row in enumerate(foot[1:]):
            position = np.broadcast_to(row[0] + sum(c * x for c, x in zip(row[1:], mesh, strict=True)), grid.shape)
            angles.append(np.pi * (position / grid.radius[j] + 1))
            # The series is periodic, but beyond the box there is no field, unless the equation is invariant there.
            if (foot[:, j + 1] != np.eye(n + 1)[j + 1]).any():
                inside &= np.abs(position + grid.spacing[j] / 2) <= grid.radius[j]
        points = [angle[inside] % (2 * np.pi) for angle in angles]
        precision = max(tolerance, BEST_PRECISION, ROUND_OFF_PER_POINT * max(grid.shape))
        planner = FFTW_MEASURE if n == 3 or inside.size >= WORTH_MEASURING else FFTW_ESTIMATE
        plan = finufft.Plan(2, grid.shape, eps=precision, isign=1, modeord=1, nthreads=threads, fftw=planner)
        plan.setpts(*points)
        return plan, inside, points

    def resample(u: Array, threads: int) -> Array:
        import scipy.fft

        plan, inside, _ = planned(threads)
        result = np.zeros_like(u)
        for field, target in zip(u.reshape(-1, *grid.shape), result.reshape(-1, *grid.shape), strict=True):
            values = plan.execute(scipy.fft.fftn(field, norm="forward"))
            target[inside] = amplitude * (values if np.iscomplexobj(u) else values.real)
        return result

    return [Operation(resample, "resampling at the feet of the characteristics", sweeps=2 * n)]
