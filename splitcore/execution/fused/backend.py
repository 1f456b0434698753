"""The fused backend as the executor sees it."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from splitcore.algebra.factor import Factor
from splitcore.arrays import Array
from splitcore.contracts.remainder import Interaction
from splitcore.contracts.stages import Mix, Pointwise, RealPart, Stage, Transform, Weight
from splitcore.execution.backend import Readings, Routine, Survey
from splitcore.execution.fused.encoder import Encoder
from splitcore.execution.fused.layout import Tiled
from splitcore.execution.fused.records import Kind, address, aligned_zeros
from splitcore.execution.fused.workspace import Code, Workspace
from splitcore.grid import Grid


class FusedBackend:
    def __init__(self, grid: Grid, components: int, threads: int) -> None:
        self._ndim, self._workspace = grid.ndim, Workspace(grid, components, threads)
        self._potentials: WeakValueDictionary[Hashable, Array] = WeakValueDictionary()

    def compile(self, plan: Sequence[Stage | Transform], real: bool, read: bool) -> Routine:
        encoder = Encoder(self._workspace, real, packed=real and self._workspace.components == 1)
        encoder.convert(None, inward=True)
        encoder.visit(next((item.axis for item in plan if isinstance(item, Transform)), self._workspace.axes[0]))
        kick = None  # a phase held back, since the interaction that follows takes a sine per point anyway
        for item, following in zip(plan, [*plan[1:], None], strict=True):
            if not isinstance(item, Transform):
                encoder.leave_short_axis()
            match item:
                case Transform(axis, forward):
                    encoder.visit(axis)
                    encoder.sweep(forward, read)
                case Factor(exponent) if isinstance(following, Pointwise) and _is_kick(item):
                    kick = exponent.imag
                case Factor():
                    encoder.factor(item)
                case Pointwise(Interaction() as interaction, duration):
                    self._interact(encoder, interaction, duration, kick)
                    kick = None
                case Weight(form, _, divide):
                    encoder.rescale(Kind.DIVIDE if divide else Kind.MULTIPLY, form)
                case Mix(matrix):
                    encoder.mix(matrix)
                case RealPart() if not real:
                    encoder.real_part()
        encoder.convert(None, inward=False)
        code, totals = encoder.finish(), np.array(encoder.totals, int)
        axes = np.array([item.axis for item in plan if read and isinstance(item, Transform) and item.forward], int)

        def routine(u: Array, out: Array) -> Readings:
            edge, highest_modes, total = self._workspace.run(code, u, out).reshape(-1, 3).T
            # A NaN anywhere shows in the highest modes, and is passed on to a total that was not summed anew.
            return Readings(axes, edge, highest_modes, total[totals] + 0 * highest_modes)

        return routine

    def _interact(self, encoder: Encoder, interaction: Interaction, duration: float, kick: Array | None) -> None:
        w, potential, absorption = interaction.potential, 0, 0
        if w is not None:
            potential = self._tiled(encoder, w, None, lambda: w.real)
            if not interaction.is_reversible:
                gain = lambda: np.exp(duration * w.imag) + 1j * interaction.exposure(duration)  # noqa: E731
                absorption = self._tiled(encoder, w, duration, gain)
        beta = np.asarray(interaction.beta)
        beta = beta if beta.ndim else beta * np.eye(self._workspace.components)
        kick = np.zeros((self._ndim + 1,) * 2) if kick is None else kick
        encoder.interact(kick, beta, duration, potential, absorption)

    def _tiled(self, encoder: Encoder, origin: Array, variant: Hashable, values: Callable[[], Array]) -> int:
        """The address of an array laid out like the field. Programs share it for as long as any of them lives."""
        tiled = self._potentials.get((id(origin), variant))
        if tiled is None:
            size, code = self._packer
            tiled = self._potentials[id(origin), variant] = aligned_zeros(size)
            layouts = code.layouts.copy()
            layouts["data"] = address(tiled)
            array = np.broadcast_to(values(), self._workspace.grid.shape[: self._ndim])
            array = np.ascontiguousarray(array, complex if np.iscomplexobj(array) else float)
            self._workspace.run(code._replace(layouts=layouts), array, array)
        encoder.alive += [tiled, origin]
        return address(tiled)

    @cached_property
    def _packer(self) -> tuple[int, Code]:
        """The bytes in one tiled component, and a program that fills them."""
        template, encoder = Tiled(self._workspace.grid.shape, 1, parts=2), Encoder(self._workspace, False, False)
        encoder.convert(template, inward=True)
        encoder.alive.append(template)
        return template.data.size, encoder.finish()

    @cached_property
    def _survey(self) -> Code:
        encoder = Encoder(self._workspace, real=False, packed=False)
        encoder.convert(None, inward=True)
        for axis in reversed(range(self._ndim)):
            encoder.visit(axis, keep=False)
            if axis == self._ndim - 1:
                encoder.moments()
            encoder.sweep(forward=True, watch=True)
            encoder.moments()
        return encoder.finish()

    def survey(self, u: Array) -> Survey:
        n, m = self._ndim, self._workspace.grid.ndim + 1
        sums = self._workspace.run(self._survey, u, u)
        position, per_axis = sums[: len(u) * m * m], sums[len(u) * m * m :].reshape(n, -1)[::-1]
        lower = np.vstack([position, per_axis[:, 3:]]).reshape(n + 1, len(u), m, m)[..., : n + 1, : n + 1]
        return Survey(lower + lower.mT - lower * np.eye(n + 1), Readings(np.arange(n), *per_axis[:, :3].T))


def _is_kick(factor: Factor) -> bool:
    return not any(factor.fourier) and not factor.exponent.real.any()
