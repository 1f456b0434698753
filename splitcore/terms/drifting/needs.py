"""The memory and the time that carrying a field takes, as measured per particle on one thread."""

import math

from splitcore.contracts.term import Needs
from splitcore.grid import Grid
from splitcore.terms.drifting.lattice import Lattice
from splitcore.terms.drifting.store import FEWEST_KEPT, KEPT_IF_RENEWED, MOST_BYTES

WORKING_BYTES = {1: 300, 2: 260, 3: 520}  # by dimension; mostly FINUFFT's finer grid
RESAMPLING_SECONDS = {1: 2e-7, 2: 4e-7, 3: 2.3e-6}
TRACING_SECONDS = 1.5e-6
LEAST_RESAMPLING, LEAST_TRACING = 5e-4, 2e-3  # seconds, however few the particles
CHECKS, CHECKS_ON_SHIFTED_MESHES = 3, 2  # the error estimates triple the durations, and add so many passages
FLOWS_OF_CHECKS = 60  # in a run, for each of about ten moments


def needs_of_carrying(grid: Grid, durations: int, depends_on_time: bool) -> Needs:
    """For a step that has flows of so many different `durations`, none of which is divided."""
    n = grid.ndim
    particles = math.prod(Lattice(grid.shape, moves=(True,) * n, padded=(False,) * n).shape)
    passage, passages = 8 * (n + 1) * particles, CHECKS * durations + CHECKS_ON_SHIFTED_MESHES
    kept = KEPT_IF_RENEWED if depends_on_time else min(passages, max(FEWEST_KEPT, MOST_BYTES // passage))
    memory = 2 * WORKING_BYTES[n] * particles + kept * passage  # the shifted mesh has a plan of its own
    resampling = LEAST_RESAMPLING + RESAMPLING_SECONDS[n] * particles
    tracing = LEAST_TRACING + TRACING_SECONDS * particles
    if depends_on_time:
        return Needs(
            memory, seconds_per_flow=resampling + tracing, seconds_once=FLOWS_OF_CHECKS * (resampling + tracing)
        )
    return Needs(memory, seconds_per_flow=resampling, seconds_once=FLOWS_OF_CHECKS * resampling + passages * tracing)
