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
from splitcore.execution.fused.records import SUMS_PER_READING, Kind, address, aligned_zeros
from splitcore.execution.fused.workspace import Code, Workspace
from splitcore.execution.planner import is_position_phase
from splitcore.grid import Grid


class FusedBackend:
    def __init__(self, grid: Grid, components: int, threads: int) -> None:
        self._ndim, self._workspace = grid.ndim, Workspace(grid, components, threads)
        self._potentials: WeakValueDictionary[Hashable, Array] = WeakValueDictionary()

    def compile(self, plan: Sequence[Stage | Transform], real: bool, read: bool) -> Routine:
        encoder = Encoder(self._workspace, real, packed=real and self._workspace.components == 1)
        encoder.load()
        encoder.visit(next((item.axis for item in plan if isinstance(item, Transform)), self._workspace.axes.row))
        kick = None  # a phase held back, since the interaction that follows takes a sine per point anyway
        for item, following in zip(plan, [*plan[1:], None], strict=True):
            if not isinstance(item, Transform):
                encoder.leave_short_axis()
            match item:
                case Transform(axis, forward):
                    encoder.visit(axis)
                    encoder.transform(forward, read)
                case Factor(exponent) if isinstance(following, Pointwise) and is_position_phase(item):
                    kick = exponent.imag
                case Factor():
                    encoder.factor(item)
                case Pointwise(term, duration):
                    self._interact(encoder, Interaction(*term.closed_form(duration, np.zeros)[:2]), duration, kick)
                    kick = None
                case Weight(form, _, divide):
                    encoder.rescale(Kind.DIVIDE if divide else Kind.MULTIPLY, form)
                case Mix(matrix):
                    encoder.mix(matrix)
                case RealPart() if not real:
                    encoder.real_part()
        encoder.unload()
        code, totals = encoder.finish(), np.array(encoder.totals, int)
        axes = np.array([item.axis for item in plan if read and isinstance(item, Transform) and item.forward], int)

        def routine(u: Array, out: Array) -> Readings:
            edge, highest_modes, total = self._workspace.run(code, u, out).reshape(-1, SUMS_PER_READING).T
            # A NaN anywhere shows in the highest modes, and is passed on to a total that was not summed anew.
            return Readings(axes, edge, highest_modes, total[totals] + 0 * highest_modes)

        return routine

    def _interact(self, encoder: Encoder, interaction: Interaction, duration: float, kick: Array | None) -> None:
        potential = absorption = 0  # no address
        if (w := interaction.potential) is not None:

            def gain_and_exposure() -> Array:
                """Two real arrays, as the parts of a complex one."""
                return np.exp(duration * w.imag) + 1j * interaction.exposure(duration)

            potential = self._tiled(encoder, w, None, lambda: w.real)
            if not interaction.is_reversible:
                absorption = self._tiled(encoder, w, duration, gain_and_exposure)
        beta = np.asarray(interaction.beta)
        if beta.ndim == 0:
            beta = beta * np.eye(self._workspace.components)
        kick = np.zeros((self._ndim + 1, self._ndim + 1)) if kick is None else kick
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
        template = Tiled(self._workspace.grid.shape, components=1, parts=2)
        encoder = Encoder(self._workspace, real=False, packed=False)
        encoder.load(template)
        encoder.alive.append(template)
        return template.data.size, encoder.finish()

    @cached_property
    def _survey(self) -> Code:
        """Its sums are the moments in position space; then, from the last axis on, a reading and moments in ξ."""
        encoder = Encoder(self._workspace, real=False, packed=False)
        encoder.load()
        for axis in reversed(range(self._ndim)):
            encoder.visit(axis, keep=False)
            if axis == self._ndim - 1:
                encoder.moments()
            encoder.transform(forward=True, read=True)
            encoder.moments()
        return encoder.finish()

    def survey(self, u: Array) -> Survey:
        ndim, components = self._ndim, len(u)
        side = self._workspace.grid.ndim + 1  # of the kernel's matrices, in which a 1-D grid has a second axis
        sums, count = self._workspace.run(self._survey, u, u), components * side * side
        in_position, by_axis = sums[:count], sums[count:].reshape(ndim, -1)[::-1]
        readings, in_fourier = by_axis[:, :SUMS_PER_READING], by_axis[:, SUMS_PER_READING:]
        lower = np.vstack([in_position, in_fourier]).reshape(-1, components, side, side)[..., : ndim + 1, : ndim + 1]
        moments = lower + lower.mT - lower * np.eye(ndim + 1)  # the kernel fills one triangle
        return Survey(moments, Readings(np.arange(ndim), *readings.T))
