"""The equation of period 360, by ESQM. (a, b) ψ at the origin. (c, d) Its change over one period, on the printed
grid. (e, f) The same on the grid that `suggest_grid` proposes.
"""

import xarray as xr
from matplotlib.figure import Figure

from splitcore_workflow.experiments.periodic3d.origin import history_and_defects


def draw(esqm: xr.Dataset, fitted: xr.Dataset) -> Figure:
    return history_and_defects("esqm", {", printed grid": esqm, ", suggested grid": fitted})
