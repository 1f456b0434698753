"""The observables that an equation gets from the structure of its symbol, those it adds, and the user's own."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.numbers import numeric
from splitcore.errors import InputError, suggestion
from splitcore.execution.resampling import interpolation_matrix
from splitcore.grid import Grid, axis_names
from splitcore.observing.snapshot import Snapshot
from splitcore.stepping.problem import Problem

RESERVED = {"u", "time", "sample_time", "axis", "component", "point", "probe", "edge_fraction", "mode_fraction"}


class Observable(NamedTuple):
    function: Callable[[Snapshot], Any]
    dims: tuple[str, ...] | None = None  # None: named after the observable, from the shape of its value


def _square_norm(state: Snapshot) -> Any:
    return state.moments[..., 0, 0]


def _angular_momentum(state: Snapshot) -> Any:
    moments, (c1, c2, *_) = state.moments, state.grid.center
    xi1, xi2 = state.grid.ndim + 2, state.grid.ndim + 3
    return moments[..., 1, xi2] - moments[..., 2, xi1] + c1 * moments[..., 0, xi2] - c2 * moments[..., 0, xi1]


def _ratio(moments: Array, mass: Any) -> Array:
    mass = np.asarray(mass)[..., None]
    return moments / np.where(mass == 0, np.nan, mass)  # an empty component has no centre


def _wave_moment(state: Snapshot, power: int) -> Array:
    """⟨x⟩ or ⟨x²⟩ per particle, from the moments about the centre c of the box."""
    axes, c = slice(1, state.grid.ndim + 1), np.array(state.grid.center)
    first = state.moments[..., 0, axes]
    about_c = first if power == 1 else state.moments.diagonal(axis1=-2, axis2=-1)[..., axes] + 2 * c * first
    return _ratio(about_c, _square_norm(state)) + c**power


def _density_moment(state: Snapshot, power: int) -> Array:
    moments = np.stack([state.integral(state.u * x**power) for x in state.grid.mesh()], axis=-1)
    with np.errstate(invalid="ignore"):
        return _ratio(moments, state.integral(state.u))


def available(problem: Problem, real: bool) -> tuple[dict[str, Observable], list[str]]:
    """All named observables, and the names of those taken by default.

    The field of a real equation is a density; that of any other is a wave, whose density is |u|².
    """
    each = () if problem.components is None else ("component",)
    moment = _density_moment if real else _wave_moment
    known = {
        "mass": Observable((lambda state: state.integral(state.u)) if real else _square_norm, each),
        "l2_norm": Observable(lambda s: np.sqrt(s.integral(s.density) if real else _square_norm(s)), each),
        "center": Observable(lambda state: moment(state, 1), (*each, "axis")),
        "width": Observable(lambda state: np.sqrt(np.abs(moment(state, 2))), (*each, "axis")),
    }
    remainder = problem.remainder(problem.t)
    has_energy = remainder is None or remainder.energy_density(np.zeros(problem.field_shape)) is not None
    if not real and problem.symbol(problem.t).is_hamiltonian and has_energy:
        known["energy"] = Observable(Snapshot.energy, ())
    if not real and problem.grid.ndim > 1:
        known["angular_momentum"] = Observable(_angular_momentum, each)
    own = problem.frozen(problem.t).observables()
    known |= {name: Observable(lambda s, name=name: s.equation.observables()[name](s)) for name in own}  # type: ignore[misc]
    return known, [name for name in known if name in own or not (real and name in ("center", "width"))]


def select(problem: Problem, real: bool, observe: Any = None, probes: Any = None) -> dict[str, Observable]:
    """`observe` is a name, a function, a list of these, or a mapping from names to functions."""
    known, default = available(problem, real)
    requests = default if observe is None else observe if isinstance(observe, list | tuple | set) else [observe]
    chosen: dict[str, Observable] = {}
    for request in requests:
        pairs = request.items() if isinstance(request, Mapping) else [(getattr(request, "__name__", request), request)]
        for name, what in pairs:
            name = f"observable_{len(chosen)}" if callable(what) and name in ("<lambda>", what) else name
            if not callable(what) and not (isinstance(what, str) and what in known):
                raise InputError(
                    f"observe: {problem.equation.name} has no observable {what!r}; {suggestion(what, known)}"
                )
            if not isinstance(name, str) or not name.isidentifier() or name in {*RESERVED, *axis_names(problem.grid)}:
                raise InputError(f"observe: {name!r} cannot name an observable; choose another plain word")
            if callable(what) and name in chosen:
                raise InputError(f"observe: two observables are named {name!r}; rename one")
            chosen[name] = _users(name, what) if callable(what) else known[what]
    if probes is not None:
        chosen["probe"] = _probes(problem, probes)
    return chosen


def _users(name: str, function: Callable[..., Any]) -> Observable:
    """The function gets the field, and also `grid` and `t` if it has parameters of those names."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return Observable(lambda state: function(state.u))
    extras = [each.name for each in parameters if each.name in ("grid", "t")]
    others = [each for each in parameters if each.name not in extras]
    if not others or any(each.default is each.empty and each.kind is each.POSITIONAL_OR_KEYWORD for each in others[1:]):
        raise InputError(f"observe: {name} must take the field, and may also take parameters named grid and t")
    by_name = others[0].kind is others[0].POSITIONAL_OR_KEYWORD

    def call(state: Snapshot) -> Any:
        named = {extra: getattr(state, extra) for extra in extras}
        return function(**{others[0].name: state.u}, **named) if by_name else function(state.u, **named)

    return Observable(call)


def probe_points(grid: Grid, probes: Any) -> Array:
    points = numeric("probes", probes)
    if points.ndim < 2 and (grid.ndim == 1 or points.size == grid.ndim):
        points = points.reshape(-1, grid.ndim)
    if points.ndim != 2 or points.shape[1] != grid.ndim or np.iscomplexobj(points) or not len(points):
        raise InputError(f"probes must be a list of points with {grid.ndim} real coordinates each")
    if (outside := (np.abs(points - grid.center) > grid.radius).any(axis=1)).any():
        raise InputError(f"probes: the point {points[outside][0].tolist()} is outside the box; move it or the box")
    return points


def _probes(problem: Problem, probes: Any) -> Observable:
    """The field's trigonometric interpolant at some points."""
    grid = problem.grid
    cells = (probe_points(grid, probes) - [axis[0] for axis in grid.axes]) / grid.spacing
    cells = np.where(np.abs(cells - np.rint(cells)) < 1e-13, np.rint(cells), cells)
    weights = [interpolation_matrix(size, cells[:, j]) for j, size in enumerate(grid.shape)]

    def at(u: Array, point: int) -> Array:
        for matrix in reversed(weights):
            (used,) = np.nonzero(matrix[point])
            u = u[..., used[0]] if used.size == 1 else np.einsum("...i,i", u, matrix[point])
        return u

    dims = ("point",) if problem.components is None else ("component", "point")
    return Observable(lambda state: np.stack([at(state.u, k) for k in range(len(cells))], axis=-1), dims)


def evaluate(observables: dict[str, Observable], state: Snapshot) -> dict[str, Array]:
    values = {name: np.array(observable.function(state)) for name, observable in observables.items()}
    for name, value in values.items():
        if value.dtype.kind not in "biufc":
            raise InputError(f"observe: {name} must return a number or an array of numbers, not {value!r:.60}")
    return values


def dims_of(name: str, observable: Observable, rank: int) -> tuple[str, ...]:
    return tuple(f"{name}_{k}" for k in range(rank)) if observable.dims is None else observable.dims
