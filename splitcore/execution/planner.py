"""Merge neighbouring stages where that is exact, and insert only the transforms that they need."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from splitcore.algebra.factor import Dilation, Factor, Spaces
from splitcore.arrays import Array
from splitcore.contracts.stages import Mix, Operation, OwnFlow, Pointwise, Stage, Transform, Weight
from splitcore.contracts.table_stages import Shift, SpeedsFromField, Table

TRANSFORMS_PER_DILATION = 2
"""A dilation resamples one axis, which stands for a transform there and one back."""


def merge(stages: Iterable[Stage]) -> list[Stage]:
    """Join each stage to the latest one that it can reach through stages that commute with it."""
    merged: list[Stage] = []
    for stage in stages:
        if not _join_to_earlier(merged, stage):
            merged.insert(_place_for(merged, stage), stage)
    return merged


def _place_for(merged: list[Stage], stage: Stage) -> int:
    """The end; but speeds are worked out as early as can be, so that a shift shares the transforms of a shear."""
    place = len(merged)
    while isinstance(stage, SpeedsFromField) and place and _commute(merged[place - 1], stage):
        place -= 1
    return place


def _join_to_earlier(merged: list[Stage], stage: Stage) -> bool:
    """Replace an earlier stage by its product with this one, and say whether that could be done."""
    for i in reversed(range(len(merged))):
        if (product := _product(merged[i], stage)) is not None:
            merged[i] = product
            return True
        if not (_commute(merged[i], stage) or _commute(stage, merged[i])):
            break
    return False


def _product(first: Stage, second: Stage) -> Stage | None:
    """The one stage that does what these two do, if there is one."""
    if isinstance(first, Factor) and isinstance(second, Factor):
        if share_a_space(first.fourier, second.fourier):
            return Factor(first.exponent + second.exponent, filled_in(first.fourier, second.fourier))
    elif (
        isinstance(first, Pointwise | OwnFlow | Table) and isinstance(second, type(first)) and first.term is second.term
    ):
        return replace(first, duration=first.duration + second.duration)
    elif isinstance(first, Shift) and isinstance(second, Shift):
        if first.term is second.term and first.axis == second.axis:
            return replace(first, duration=first.duration + second.duration)
    elif isinstance(first, SpeedsFromField) and isinstance(second, SpeedsFromField) and first.term is second.term:
        return first
    return None


def share_a_space(one: Spaces, other: Spaces) -> bool:
    """Whether on no axis one needs x where the other needs ξ."""
    pairs = list(zip(one, other, strict=True))
    return (True, False) not in pairs and (False, True) not in pairs


def _commute(one: Stage, other: Stage) -> bool:
    """Whether `one` is a factor or a shift that commutes with `other`."""
    if isinstance(one, Shift):
        return isinstance(other, Shift | SpeedsFromField) and one.term is other.term
    if not isinstance(one, Factor):
        return False
    if isinstance(other, Table):
        return share_a_space(one.fourier, other.fourier) or not one.exponent.any()
    if isinstance(other, SpeedsFromField):
        return _keeps_sums(one, other.term.positions)
    if isinstance(other, Shift):
        return share_a_space(one.fourier, other.fourier) and _keeps_sums(one, other.term.positions)
    if isinstance(other, Pointwise):  # it does not feel a phase in position space, unless between components it mixes
        return is_position_phase(one) and (one.exponent.ndim == 2 or not other.term.mixes_components)
    return isinstance(other, Mix) and (one.exponent.ndim == 2 or couples_only_equals(other.matrix, one.exponent))


def couples_only_equals(matrix: Array, by_component: Array) -> bool:
    """Whether a matrix mixes only such components as have the same entry in `by_component`."""
    rows, columns = matrix.nonzero()
    return bool((by_component[rows] == by_component[columns]).all())


def _keeps_sums(factor: Factor, first_axis: int) -> bool:
    """Whether it keeps the sum over the axes from this one on, as it does if it is 1 where their ξ are 0."""
    others = [0, *(j + 1 for j, fourier in enumerate(factor.fourier) if j < first_axis or not fourier)]
    return not factor.exponent[..., others, :][..., others].any()


def is_position_phase(factor: Factor) -> bool:
    """Whether the factor is exp(iφ(x)) with a real φ."""
    return not any(factor.fourier) and not factor.exponent.real.any()


def filled_in(spaces: Spaces, defaults: Spaces) -> Spaces:
    """`spaces`, with `defaults` on the axes where either space will do."""
    if None not in spaces:
        return spaces
    return tuple(default if space is None else space for space, default in zip(spaces, defaults, strict=True))


def _spaces_needed(stage: Stage, ndim: int) -> Spaces:
    if isinstance(stage, Factor | Weight | Table | Shift):
        return stage.fourier
    if isinstance(stage, Mix):
        return (None,) * ndim
    return (False,) * ndim


def with_transforms(stages: Sequence[Stage], ndim: int, real: bool) -> list[Stage | Transform]:
    """The plan: the stages with the transforms between them, from position space back to position space."""
    position_space = (False,) * ndim
    needs = [_spaces_needed(stage, ndim) for stage in stages]

    # After each stage, the space in which each axis is next needed. This is found from the end.
    next_needs: list[Spaces] = []
    upcoming: Spaces = position_space
    for need in reversed(needs):
        next_needs.append(upcoming)
        upcoming = filled_in(need, upcoming)
    next_needs.reverse()

    plan: list[Stage | Transform] = []
    axes = _Axes(real)
    for stage, need, next_need in zip(stages, needs, next_needs, strict=True):
        # A real field that is transformed along one axis at a time never has to be stored as half a spectrum.
        shears = _as_shears(stage) if real and axes.go_there_and_back(need, next_need) else []
        pieces: list[tuple[Stage, Spaces]] = [(each, each.fourier) for each in shears]
        for piece, its_need in pieces or [(stage, need)]:
            plan += axes.transform_to(its_need, next_need)
            plan.append(piece)
    return plan + axes.transform_to(position_space, position_space)


def _as_shears(stage: Stage) -> list[Factor]:
    """One shear for each axis that is in Fourier space, if the stage is a phase; else none.

    A phase that keeps a field real is odd in ξ, so each of its terms has just one.
    """
    if not isinstance(stage, Factor) or stage.exponent.real.any():
        return []
    shears = []
    for axis in (j for j, fourier in enumerate(stage.fourier) if fourier):
        exponent, own = np.zeros_like(stage.exponent), axis + 1
        exponent[..., own, :] = exponent[..., own] = stage.exponent[..., own, :]
        spaces = tuple(None if fourier is None else j == axis for j, fourier in enumerate(stage.fourier))
        shears.append(Factor(exponent, spaces))
    return shears


class _Axes:
    """Follows the axes of a field from one space to the other.

    Transforms along one axis are kept next to each other, since the fused backend then does them in one pass.
    A real field holds half the modes of the first axis that is transformed, so that axis must be the last to return.
    """

    def __init__(self, real: bool) -> None:
        self._real = real
        self._in_fourier: list[int] = []  # in the order in which they went there
        self._latest: int | None = None  # the axis of the last transform

    def transform_to(self, need: Spaces, next_need: Spaces) -> list[Transform]:
        """The transforms before a stage that has this `need`, given what is needed after it."""
        axes = [axis for axis in range(len(need)) if self._is_misplaced(axis, need)]
        if not axes:
            return []
        if self._latest is not None and self._may_go_early(self._latest, need, next_need):
            axes.append(self._latest)
        if self._real and self._in_fourier and self._in_fourier[0] in axes:
            # The halved axis returns, so all the others return before it, and some then set out again.
            needed_in_fourier = [axis for axis, fourier in enumerate(need) if fourier]
            axes = [*reversed(self._in_fourier), *needed_in_fourier]
        elif len(axes) > 1:
            axes.sort(key=lambda axis: self._rank(axis, next_need))
        return [self._transform(axis) for axis in axes]

    def go_there_and_back(self, need: Spaces, next_need: Spaces) -> bool:
        """Whether several axes go to Fourier space for one stage alone."""
        axes = [axis for axis, fourier in enumerate(need) if fourier]
        return len(axes) > 1 and not any(axis in self._in_fourier or next_need[axis] for axis in axes)

    def _is_misplaced(self, axis: int, need: Spaces) -> bool:
        return need[axis] is not None and need[axis] != (axis in self._in_fourier)

    def _may_go_early(self, axis: int, need: Spaces, next_need: Spaces) -> bool:
        """Whether a transform that is due later can be done now, before the pass along this axis ends."""
        if self._real and len(self._in_fourier) > 1:
            return False  # the order of their return is not free
        return need[axis] is None and self._is_misplaced(axis, next_need)

    def _rank(self, axis: int, next_need: Spaces) -> tuple[bool, bool, bool]:
        """First the axis that is being worked on; then inverse transforms; last those that will be undone next."""
        starts_a_new_pass = axis != self._latest
        is_forward = axis not in self._in_fourier
        is_undone_next = not self._is_misplaced(axis, next_need)
        return starts_a_new_pass, is_forward, is_undone_next

    def _transform(self, axis: int) -> Transform:
        forward = axis not in self._in_fourier
        if forward:
            self._in_fourier.append(axis)
        else:
            self._in_fourier.remove(axis)
        self._latest = axis
        return Transform(axis, forward)


def transform_count(stages: Iterable[Stage], ndim: int, real: bool) -> int:
    """The cost of these stages, in transforms of the whole field along one axis."""
    count = 0
    for item in with_transforms(merge(stages), ndim, real):
        match item:
            case Transform():
                count += 1
            case Dilation():
                count += TRANSFORMS_PER_DILATION
            case Operation():
                count += item.sweeps
    return count
