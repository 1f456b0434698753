"""Turn a plan into the records that the kernel reads: ops, within visits."""

from typing import Any

import numpy as np

from splitcore.algebra.factor import Factor
from splitcore.arrays import Array
from splitcore.execution.fused.layout import Tiled
from splitcore.execution.fused.records import Kind, Move, Op, Tables, Visit, table
from splitcore.execution.fused.rounds import Pending, in_rounds
from splitcore.execution.fused.variables import FOURIER, HALF, POSITION, Variable, axis_variable
from splitcore.execution.fused.workspace import Code, Workspace

TURNS = 1 / (2 * np.pi)
SHORT = 25  # points


class Encoder:
    """Follows the field through a plan: which space each axis is in, and which axis is being visited.

    `real` asks for the conventions of a real field. If it is also `packed`, two real lines share each transform.
    """

    def __init__(self, workspace: Workspace, real: bool, packed: bool) -> None:
        self._workspace, self._real, self._packed = workspace, real, packed
        self._spaces = [POSITION] * workspace.grid.ndim
        self._tables = Tables()
        self._variables: dict[tuple[int, int], Variable] = {}
        self._directories: dict[tuple[int, ...], int] = {}
        self._chirps: dict[tuple[Variable, float], int] = {}
        self._ops: list[Op] = []
        self._visits: list[Pending] = []
        self._sums = 0
        # Σ|u|² is summed again only after an op that may change it. `totals` says which reading holds that of each.
        self.totals: list[int] = []
        self._known_totals: dict[tuple[int, ...], int] = {}
        self.alive: list[object] = [self._tables, self._variables]
        self._axis = workspace.axes[0]
        self._begin, self._source = 0, self._field()

    def convert(self, field: Tiled | None, inward: bool) -> None:
        """Between the caller's array and tiles: those of the field, unless others are given."""
        self._close()
        field = field or self._field()
        moves = (Move.ARRAY, Move.NONE) if inward else (Move.NONE, Move.ARRAY)
        self._visits.append(Pending(Visit(*moves), field, field, field.axes[1]))

    def visit(self, axis: int, keep: bool = True) -> None:
        """Go on along this axis. Unless `keep`, what was done along the last one is forgotten."""
        if axis != self._axis or not keep:
            self._close(keep)
            self._axis = axis

    def leave_short_axis(self) -> None:
        """A multiplier has a cost per strip that a few points do not repay, and it can be applied along any axis."""
        shape = self._workspace.grid.shape
        if shape[self._axis] < SHORT <= max(shape):
            self.visit(shape.index(max(shape)))

    def sweep(self, forward: bool, watch: bool) -> None:
        axis, size = self._axis, self._workspace.grid.shape[self._axis]
        halved = self._packed and (self._spaces[axis] == HALF or HALF not in self._spaces)
        modes = self._variable(axis, FOURIER)
        shape = 0, self._workspace.components, size
        begin, end = self._workspace.transforms[size, forward]
        ops = [Op(Kind.TRANSFORM, *shape, begin=begin, end=end)]
        if watch and forward:
            points, slot = self._variable(axis, POSITION), self._reserve(3)
            self.totals.append(self._known_totals.setdefault((axis, *self._spaces), slot // 3))
            kind = Kind.WATCH_ALL if self.totals[-1] == slot // 3 else Kind.WATCH_RIM
            before = Op(kind, *shape, table=points.rim, end=points.rim_size, slot=slot, scale=1)
            after = Op(Kind.WATCH_RIM, *shape, table=modes.rim, end=modes.rim_size, slot=slot + 1, scale=1 / size)
            ops = [before, *ops, after]
        if halved:
            halves = Op(Kind.SEPARATE if forward else Kind.COMBINE, *shape, table=modes.opposites)
            ops = [*ops, halves] if forward else [halves, *ops]
        self._ops += ops
        self._spaces[axis] = POSITION if not forward else HALF if halved else FOURIER

    def factor(self, factor: Factor) -> None:
        exponent, own = factor.exponent, self._axis + 1
        if exponent.real.any():
            self.rescale(Kind.EXPONENTIAL, exponent.real)
        if exponent.imag.any() and not (self._packed and HALF not in self._spaces):
            variable = self._variable(self._axis, self._spaces[self._axis])
            square = exponent[own, own].imag if own < len(exponent) else 0
            if square and (variable, square) not in self._chirps:
                self._chirps[variable, square] = self._tables.address(np.exp(1j * square * variable.square), complex)
            chirp = self._chirps.get((variable, square), 0)
            self._add(Kind.PHASE, TURNS * exponent.imag, table=variable.ladder, chirp=chirp)

    def rescale(self, kind: Kind, form: Array) -> None:
        self._add(kind, form)

    def interact(self, kick: Array, beta: Array, duration: float, potential: int, absorption: int) -> None:
        """exp(i·kick), and the flow of an interaction. `absorption` holds the exposure, which replaces the duration."""
        coupling = self._tables.address(-TURNS * (1 if absorption else duration) * beta)
        scale = -TURNS * duration
        self._add(Kind.INTERACT, TURNS * kick, table=coupling, potential=potential, absorption=absorption, scale=scale)

    def mix(self, matrix: Array) -> None:
        self._add(Kind.MIX, table=self._tables.address(matrix, complex))

    def real_part(self) -> None:
        self._add(Kind.REAL_PART)

    def moments(self) -> None:
        size = self._workspace.grid.shape[self._axis] if self._spaces[self._axis] else 1
        slot = self._reserve(self._workspace.components * (len(self._spaces) + 1) ** 2)
        self._add(Kind.MOMENTS, slot=slot, scale=1 / size)

    def finish(self) -> Code:
        self._close(keep=False)
        rounds, visits, layouts = in_rounds(self._visits, self._workspace.tasks)
        return Code(rounds, visits, table(Op, self._ops), layouts, self._sums, self.alive)

    def _field(self) -> Tiled:
        if HALF in self._spaces:
            return self._workspace.field(2, self._spaces.index(HALF))
        return self._workspace.field(1 if self._packed else 2)

    def _move(self, field: Tiled) -> Move:
        return Move.PACKED if field.parts == 1 else Move.HALVES if field.half_axis == self._axis else Move.COMPLEX

    def _close(self, keep: bool = True) -> None:
        """End the visit, if it has done anything."""
        if len(self._ops) > self._begin:
            source, target, axis = self._source, self._field(), self._axis
            fetch, store = self._move(source), self._move(target) if keep else Move.NONE
            together = 1 if fetch == Move.COMPLEX else 2
            if fetch == store == Move.COMPLEX and axis != source.axes[1]:
                fetch, store = Move.IN_PLACE, Move.NONE
            self._visits.append(
                Pending(Visit(fetch, store, self._begin, len(self._ops), together), source, target, axis)
            )
        if not keep:
            self._spaces[self._axis] = POSITION
        self._begin, self._source = len(self._ops), self._field()

    def _variable(self, axis: int, space: int) -> Variable:
        if (axis, space) not in self._variables:
            self._variables[axis, space] = axis_variable(self._workspace.grid, axis, space, self._real)
        return self._variables[axis, space]

    def _reserve(self, count: int) -> int:
        self._sums += count
        return self._sums - count

    def _add(self, kind: Kind, form: Array | None = None, **fields: Any) -> None:
        if kind not in (Kind.PHASE, Kind.INTERACT) or fields.get("absorption"):
            self._known_totals.clear()
        spaces = tuple(self._spaces)
        if spaces not in self._directories:
            pairs = [self._variable(axis, space).pairs for axis, space in enumerate(spaces)]
            self._directories[spaces] = self._tables.address(pairs, int)
        if form is not None and len(form) <= len(spaces):
            form = np.pad(form, (0, 1))
        first, lines = (1, 2) if spaces[self._axis] == HALF else (0, self._workspace.components)
        size, packed = self._variable(self._axis, spaces[self._axis]).size, self._packed and HALF not in spaces
        address = 0 if form is None else self._tables.address(form)
        self._ops.append(Op(kind, first, lines, size, packed, address, self._directories[spaces], **fields))
