"""Transport in 4-D. (a) L² error for the printed datum, which is radial and so never changes. (b) The same for an
off-centre datum, which does move. (c–e) The printed datum in the plane x₃ = x₄ ≈ −0.96, at the start and at the end.
(f) Strang's error in that plane, too small to see in (e).
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow import style


def draw(
    esr: xr.Dataset, esr_best: xr.Dataset, strang: xr.Dataset, shifted_esr: xr.Dataset, shifted_strang: xr.Dataset
) -> Figure:
    figure = Figure((style.WIDTH, 5.3), layout="constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False)[:, 0]
    (radial, shifted), slices = top.subplots(1, 2, sharey=True), bottom.subplots(1, 4, sharey=True)
    style.history(radial, strang.error, **style.line("strang"))
    style.history(radial, esr.error, **style.line("esr", ", pivot $x_2$ (printed)"))
    style.history(radial, esr_best.error, **style.line("esr", ", pivot $x_1$", linestyle="--"))
    style.history(shifted, shifted_strang.error, **style.line("strang"))
    style.history(shifted, shifted_esr.error, **style.line("esr", ", pivot $x_1$", linestyle="--"))
    style.claimed(radial, 1e-4, "paper, Strang")
    style.claimed(radial, 1e-11, "paper, ESR")
    radial.set_ylabel("$L^2$ error")
    for ax in (radial, shifted):
        ax.legend(loc="center left")

    for ax, field in zip(slices, (esr.u[0], esr.u[-1], strang.u[-1]), strict=False):
        shown = style.image(ax, field, vmin=0, vmax=float(esr.u[0].max()))
    error = strang.u[-1] - strang.exact
    bar = {"location": "bottom", "shrink": 0.9}
    bottom.colorbar(shown, ax=slices[:3], aspect=50, **bar)
    bottom.colorbar(style.image(slices[3], error, **style.signed(error)), ax=slices[3], aspect=15, **bar)
    for ax in slices:
        ax.set(xlim=(-3, 3), ylim=(-3, 3))
        ax.label_outer()
    end = f"$t = {float(esr.time[-1]):g}$"
    texts = "radial datum", "off-centre datum", "$t = 0$", f"ESR, {end}", f"Strang, {end}", "Strang − exact"
    style.titles([radial, shifted, *slices], *texts)
    return figure
