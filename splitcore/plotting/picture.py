"""What to draw of a result, as a picture or as a film."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from splitcore.errors import InputError, suggestion
from splitcore.grid import Grid
from splitcore.plotting import curves, fields, phase_space, spectra
from splitcore.plotting.layout import STYLE, Panel, literal, page
from splitcore.storage.files import atomic, writable_path

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
MOST_FRAMES = 120
FRAME_MILLISECONDS = 100
PICTURE_DPI, FILM_DPI = 130, 90  # a film is coarser, to keep its file small
MOST_IN_ONE_ROW = 4  # panels of fields; so few need no rows of their own
FEWEST_FOR_HISTORY = 3  # saves; a picture of x against t needs more than the start and the end
ROUNDED_TIME = 1e-3  # a time that is typed with four digits may lie outside the run by this share


def draw(
    result: xr.Dataset,
    path: Path,
    *,
    time: float | None = None,
    observables: Sequence[str] = (),
    vortices: bool = False,
) -> None:
    """Write a picture of a run, a ground state, a spectrum or a sweep; or, to a .gif, a film of a run."""
    if path.suffix.lower() not in (*PICTURES, ".gif"):
        raise InputError(f"cannot draw to {path}; end its name with {', '.join(PICTURES)} or, for a film, .gif")
    with matplotlib.rc_context(STYLE), atomic(writable_path("output", path)) as temporary:  # type: ignore[arg-type]
        if path.suffix.lower() != ".gif":
            figure = picture(result, time=time, observables=observables, vortices=vortices)
            figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=PICTURE_DPI)
            return
        if time is not None or observables:
            raise InputError("a film shows the field at all times; drop --time and --observable, or draw a picture")
        frames = _frames(result, vortices)
        next(frames).save(temporary, "GIF", save_all=True, append_images=frames, duration=FRAME_MILLISECONDS, loop=0)


def picture(
    result: xr.Dataset, *, time: float | None = None, observables: Sequence[str] = (), vortices: bool = False
) -> Figure:
    if swept := _swept(result):
        if time is not None or vortices:
            raise InputError("the picture of a sweep has no field; for --time or --vortices plot one of its points")
        return _sweep_picture(result, swept, observables)
    if dim := spectra.dim_of(result):
        if time is not None or observables or vortices:
            raise InputError("the picture of a spectrum shows its levels; drop --time, --observable and --vortices")
        return page([spectra.panels(result, dim)], _title(result))
    u = _field(result, vortices)
    groups = _field_panels(_at(u, time), vortices)
    if time is None and u.dims == ("time", "x1", "x2") and u.sizes["time"] > 1:  # there is room for the start too
        groups = _field_panels(u.isel(time=0), vortices) + groups
    if "x2" not in u.dims and u.sizes.get("time", 0) >= FEWEST_FOR_HISTORY:
        groups.append([partial(fields.history, part, label) for label, part in _components(u)])
    if sum(map(len, groups)) <= MOST_IN_ONE_ROW:
        groups = [list(chain(*groups))]
    in_time: list[Panel] = [
        partial(curves.against_time, result[name]) for name in _observables(result, observables, ["sample_time"])
    ]
    if not observables and curves.RESOLUTION.keys() <= result.keys() and "sample_time" in result.dims:
        in_time.append(partial(curves.resolution, result))
    return page([*groups, in_time], _title(result))


def _sweep_picture(result: xr.Dataset, swept: list[str], observables: Sequence[str]) -> Figure:
    """Of a run's observables the last sample is drawn, which a sweep keeps as `final_<name>`."""
    ends = result.drop_dims(["sample_time", "pattern"], errors="ignore")
    ends = ends.rename_vars({name: str(name).removeprefix("final_") for name in ends.data_vars})
    names = _observables(ends, [name.removeprefix("final_") for name in observables], swept)
    if "frequency" in names and "mode" in ends.dims and ends["frequency"].dtype.kind == "c":  # a mode grows
        ends = ends.assign(frequency=ends["frequency"].real, growth_rate=ends["frequency"].imag)
        names.insert(names.index("frequency") + 1, "growth_rate")
    if not names:
        raise InputError("this sweep holds no observable to draw; run it with some under `observe`")
    title = _title(result) + (", at the end of each run" if "sample_time" in result.dims else "")
    return page([[partial(curves.against_parameters, ends[name], swept) for name in names]], title.lstrip(", "))


def _swept(result: xr.Dataset) -> list[str]:
    return [name for name in str(result.attrs.get("swept", "")).split() if name in result.dims]


def _title(result: xr.Dataset) -> str:
    words = [str(result.attrs.get("equation", ""))]
    if dim := spectra.dim_of(result):
        words.append("eigenstates" if dim == "state" else "excitations")
    elif {"chemical_potential", "energy"} <= result.keys() and result["energy"].ndim == 0:
        words.append(f"ground state, energy {float(result['energy']):.8g}")
    return ", ".join(filter(None, words))


def _observables(result: xr.Dataset, asked: Sequence[str], dims: list[str]) -> list[str]:
    known = [
        str(name)
        for name, values in result.data_vars.items()
        if set(dims) <= set(values.dims) and not {"x1", "time"} & set(values.dims) and values.dtype.kind in "biufc"
    ]
    for name in asked:
        if name not in known:
            raise InputError(f"this result has no observable {name!r} to draw; {suggestion(name, known)}")
    # The norm of a wave is the root of its mass.
    repeats = ["l2_norm"] if "mass" in known and "energy" in known else []
    return list(asked) or [name for name in known if name not in [*curves.RESOLUTION, *repeats]]


def _field(result: xr.Dataset, vortices: bool) -> xr.DataArray:
    if "u" not in result:
        raise InputError("this file holds no field u; give the result of a run, a ground state or a sweep")
    u = result["u"]
    grid = Grid.from_dataset(u)
    if extra := set(u.dims) - {"time", "component", *(f"x{j + 1}" for j in range(grid.ndim))}:
        raise InputError(f"the field has the further dimensions {sorted(map(str, extra))}; select one entry of each")
    if vortices and (grid.ndim < 2 or u.dtype.kind != "c"):
        raise InputError("only a complex field in two or more dimensions has vortices; drop --vortices")
    return u.transpose(..., *(f"x{j + 1}" for j in range(grid.ndim)))


def _at(u: xr.DataArray, time: float | None) -> xr.DataArray:
    if "time" not in u.dims:
        if time is not None:
            raise InputError("this result has no times; drop --time")
        return u
    times = u["time"].values
    earliest, latest = times[0] - ROUNDED_TIME * abs(times[0]), times[-1] + ROUNDED_TIME * abs(times[-1])
    if time is not None and not earliest <= time <= latest:
        raise InputError(f"--time {time:g} is outside the run, from {times[0]:g} to {times[-1]:g}")
    return u.isel(time=-1 if time is None else np.abs(times - time).argmin())


def _components(u: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    if "component" not in u.dims:
        return [("", u)]
    return [(f"component {literal(name)}", u.isel(component=k)) for k, name in enumerate(u["component"].values)]


def _field_panels(u: xr.DataArray, vortices: bool, limits: Sequence[Any] = ()) -> list[list[Panel]]:
    """Rows of panels for one time: in 1-D and 2-D the components stand side by side."""
    grid = Grid.from_dataset(u)
    when = f"t = {float(u['time']):.6g}" if "time" in u.coords else ""
    rows = []
    for k, (name, part) in enumerate(_components(u)):
        values, label = part.values, ", ".join(filter(None, [name, when]))
        if names := phase_space.names_of(part):
            rows.append(phase_space.panels(values, grid, names, label, limits[k] if limits else None))
        else:
            rows += fields.panels(
                fields.View(values, grid, label, limits[k] if limits else fields.limits_of(values)), vortices
            )
    return rows if grid.ndim > 2 else [list(chain(*rows))]


def _limits_of(u: xr.DataArray) -> Any:
    """The ends of the scale; in phase space, of that of each plane."""
    if names := phase_space.names_of(u):
        return phase_space.limits_of(u.values, Grid.from_dataset(u), names)
    return fields.limits_of(u.values)


def _frames(result: xr.Dataset, vortices: bool) -> Iterator[Image.Image]:
    """One field is in memory at a time. All frames share a scale."""
    if _swept(result) or "time" not in result.dims:
        raise InputError("only a single run makes a film; end the name with .png for a picture")
    u = _field(result, vortices)
    chosen = np.unique(np.linspace(0, u.sizes["time"] - 1, MOST_FRAMES).round().astype(int))
    ends = np.array([[_limits_of(part) for _, part in _components(u.isel(time=k))] for k in chosen])
    limits = np.stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)], axis=-1).tolist()
    for k in chosen:
        figure = page(_field_panels(u.isel(time=k), vortices, limits), _title(result))
        figure.set_dpi(FILM_DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
