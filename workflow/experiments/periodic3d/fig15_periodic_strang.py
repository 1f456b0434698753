"""The equation of period 360, by Strang. (a, b) ψ at the origin. (c, d) Its change over one period."""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow.experiments.periodic3d.origin import history_and_defects


def draw(strang: xr.Dataset) -> Figure:
    return history_and_defects("strang", {"": strang})
