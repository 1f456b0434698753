"""Ask a method's part for the stages of some flows. Whatever it gives is used, or refused with the reason."""

from typing import NamedTuple

import numpy as np

from splitcore.algebra.certificate import Certificate, certify
from splitcore.algebra.factor import Dilation, Factor
from splitcore.algebra.flow import Flow
from splitcore.contracts.method import Part
from splitcore.contracts.stages import Stage
from splitcore.errors import NotApplicable


class Factored(NamedTuple):
    stages: list[list[Stage]]  # for each flow
    certificate: Certificate | None  # the worst; None if some stage is not a factor
    real: bool


def factorise(part: Part, flows: Flow, may_amplify: bool) -> Factored:
    """Ask the part for the stages of each of the flows along the leading axis, and certify them."""
    if part.vectorised:
        stages = _stages_of(part, flows)
        factors = [stage for stage in stages if isinstance(stage, Factor)]
        if len(factors) == len(stages):
            by_flow = [[_of_flow(factor, i) for factor in factors] for i in range(len(flows.excess))]
            return Factored(by_flow, certify(factors, flows, may_amplify), _keep_real(stages))

    by_flow, certificates = [], []
    for excess, duration in zip(flows.excess, np.asarray(flows.duration).tolist(), strict=True):
        flow = Flow(excess, duration, flows.grid)
        if part.vectorised:  # any stage but a factor stands for one flow, so the part is asked for one at a time
            stages = _stages_of(part, Flow(excess[None], np.array([duration]), flows.grid))
            stages = [_of_flow(stage, 0) for stage in stages]
        else:
            stages = _stages_of(part, flow)
        certifiable = [stage for stage in stages if isinstance(stage, Factor | Dilation)]
        if len(certifiable) == len(stages):
            certificates.append(certify(certifiable, flow, may_amplify))
        by_flow.append(stages)
    worst = Certificate(*np.max(certificates, axis=0).tolist()) if len(certificates) == len(by_flow) else None
    return Factored(by_flow, worst, all(map(_keep_real, by_flow)))


def _stages_of(part: Part, flow: Flow) -> list[Stage]:
    """What the part makes of a flow, without the factors that do nothing. What cannot be run is refused."""
    stages = list(part.factorise(flow))
    size = flow.grid.ndim + 1
    shapes = [(size, size), (*flow.excess.shape[:-2], size, size)]
    for stage in stages:
        if not isinstance(stage, Stage):
            raise NotApplicable(f"it gives {stage!r:.60} as a stage; make a Factor or an Operation of it")
        if isinstance(stage, Factor) and stage.exponent.shape not in shapes:
            raise NotApplicable(f"it gives a factor of shape {stage.exponent.shape}, where {shapes[-1]} is needed")
    return [stage for stage in stages if not _is_identity(stage)]


def _of_flow(stage: Stage, index: int) -> Stage:
    """A vectorised part's stage, for one of its flows. A stage without a leading axis belongs to them all."""
    if isinstance(stage, Factor) and stage.exponent.ndim > 2:
        return Factor(stage.exponent[index], stage.fourier)
    return stage


def _keep_real(stages: list[Stage]) -> bool:
    return all(stage.is_real for stage in stages if isinstance(stage, Factor))


def _is_identity(stage: Stage) -> bool:
    return isinstance(stage, Factor) and set(stage.fourier) == {None} and not stage.exponent.any()
