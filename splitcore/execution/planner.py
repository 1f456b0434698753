"""Merge neighbouring stages where that is exact, and insert only the transforms that they need."""

from collections.abc import Iterable, Sequence

from splitcore.algebra.factor import Dilation, Factor, Spaces
from splitcore.contracts.remainder import Interaction
from splitcore.contracts.stages import Mix, Operation, Pointwise, Stage, Transform, Weight


def merge(stages: Iterable[Stage]) -> list[Stage]:
    """Join each stage to the latest one that it can reach through stages that commute with it."""
    merged: list[Stage] = []
    for stage in stages:
        for i in range(len(merged) - 1, -1, -1):
            if (joined := _join(merged[i], stage)) is not None:
                merged[i] = joined
                break
            if not (_commute(merged[i], stage) or _commute(stage, merged[i])):
                merged.append(stage)
                break
        else:
            merged.append(stage)
    return merged


def _join(first: Stage, second: Stage) -> Stage | None:
    if isinstance(first, Factor) and isinstance(second, Factor):
        pairs = list(zip(first.fourier, second.fourier, strict=True))
        if (True, False) not in pairs and (False, True) not in pairs:
            return Factor(first.exponent + second.exponent, tuple(b if a is None else a for a, b in pairs))
    elif isinstance(first, Pointwise) and isinstance(second, Pointwise) and first.remainder is second.remainder:
        return Pointwise(first.remainder, first.duration + second.duration)
    return None


def _commute(one: Stage, other: Stage) -> bool:
    if not isinstance(one, Factor):
        return False
    if isinstance(other, Pointwise):  # an interaction sees only |ψ|², which a phase in position space leaves alone
        return isinstance(other.remainder, Interaction) and not any(one.fourier) and not one.exponent.real.any()
    return isinstance(other, Mix)


def _spaces(stage: Stage, ndim: int) -> Spaces:
    if isinstance(stage, Factor | Weight):
        return stage.fourier
    return (None if isinstance(stage, Mix) else False,) * ndim


def with_transforms(stages: Sequence[Stage], ndim: int, real: bool) -> list[Stage | Transform]:
    """The stages with the transforms between them, from position space back to position space.

    Transforms along one axis are kept next to each other, since the fused backend then does them in one pass.
    A real field holds half the modes of the first axis that is transformed, so that axis must be the last to return.
    """
    needs = [_spaces(stage, ndim) for stage in stages] + [(False,) * ndim] * 2
    upcoming = needs.copy()  # per axis, the space that it is next needed in
    for i in range(len(stages) - 1, -1, -1):
        upcoming[i] = tuple(b if a is None else a for a, b in zip(needs[i], upcoming[i + 1], strict=True))

    plan: list[Stage | Transform] = []
    fourier: list[int] = []  # the axes in Fourier space, in the order in which they went there
    latest = None
    for i in range(len(stages) + 1):
        axes = [j for j, space in enumerate(needs[i]) if space is not None and space != (j in fourier)]
        if axes and latest is not None and latest not in axes and upcoming[i][latest] != (latest in fourier):
            axes += [] if real and len(fourier) > 1 else [latest]
        if real and fourier and fourier[0] in axes:
            axes = fourier[::-1] + [j for j, space in enumerate(needs[i]) if space]
        elif len(axes) > 1:
            axes.sort(key=lambda j: (j != latest, j not in fourier, upcoming[i + 1][j] == (j in fourier)))
        for latest in axes:
            plan.append(Transform(latest, forward=latest not in fourier))
            fourier = [j for j in fourier if j != latest] if latest in fourier else [*fourier, latest]
        plan += stages[i : i + 1]
    return plan


def transform_count(stages: Iterable[Stage], ndim: int, real: bool) -> int:
    """One-axis sweeps over the field. A dilation is counted as the two that its resampling stands for."""
    plan = with_transforms(merge(stages), ndim, real)
    return sum(
        item.sweeps if isinstance(item, Operation) else 2 if isinstance(item, Dilation) else isinstance(item, Transform)
        for item in plan
    )
