"""The equation of period 360, by ESQM. (a, b) ψ at the origin. (c, d) Its change over one period, on the printed box.
(e, f) The same with as many points on a box fitted to the solution.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow.experiments.periodic3d.origin import history_and_defects


def draw(esqm: xr.Dataset, fitted: xr.Dataset) -> Figure:
    return history_and_defects("esqm", {", printed box": esqm, ", fitted box": fitted})
