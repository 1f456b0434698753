import numpy as np
import pytest
import xarray as xr
from PIL import Image

import splitcore as sc
from splitcore.grid import axis_names, coordinates
from splitcore.plotting.picture import draw, picture

PEAK = (1, -2, 0.5, -1)


def result_of(grid, fields, components=()):
    times = np.arange(len(fields), dtype=float)
    variables = {"u": (("time", *components, *axis_names(grid)), np.array(fields)), "mass": ("sample_time", 1 + times)}
    return xr.Dataset(variables, coordinates(grid) | {"time": times, "sample_time": times})


def blob(grid, shift=0):
    return np.exp(-sum((x - centre - shift) ** 2 for x, centre in zip(grid.mesh(), PEAK, strict=False)))


def images(figure):
    return [axes for axes in figure.axes if axes.images]


@pytest.mark.parametrize(("ndim", "count"), [(2, 1), (3, 3), (4, 4)])
def test_every_slice_shows_the_peak_where_it_is(ndim, count):
    grid = sc.Grid((16, 20, 12, 8)[:ndim], (4, 5, 3, 2)[:ndim])
    panels = images(picture(result_of(grid, [blob(grid, 1), blob(grid)]), time=1))
    assert len(panels) == count
    for axes in panels:
        values, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
        row, column = np.unravel_index(values.argmax(), values.shape)
        x = left + (column + 0.5) * (right - left) / values.shape[1]
        y = bottom + (row + 0.5) * (top - bottom) / values.shape[0]
        assert (x, y, values.max()) == (PEAK[int(axes.get_xlabel()[1]) - 1], PEAK[int(axes.get_ylabel()[1]) - 1], 1)


def test_each_component_of_a_line_has_density_phase_and_history():
    grid = sc.Grid((32,), 4)
    figure = picture(result_of(grid, [[1j * blob(grid), 0 * blob(grid)]] * 3, ["component"]), time=1)
    assert [axes.get_ylabel() for axes in figure.axes if axes.get_title() == "component 1, t = 1"] == ["|u|²", "phase"]
    assert [axes.get_title() for axes in figure.axes if axes.get_ylabel() == "t"] == ["component 0", "component 1"]


@pytest.mark.slow
def test_vortices_are_marked_where_they_are_and_only_on_request():
    grid = sc.Grid((64, 72), (7, 8))
    x, y = grid.mesh()
    result = result_of(grid, [(x - 0.7 + 1j * (y + 0.4)) * np.exp(-(x**2 + y**2) / 2)])
    assert not images(picture(result))[0].lines
    (marks,) = images(picture(result, vortices=True))[0].lines
    np.testing.assert_allclose(marks.get_xydata(), [[0.7, -0.4]], atol=0.02)


def test_a_sweep_is_drawn_against_its_numeric_parameter_in_order(tmp_path):
    sweep = xr.Dataset(
        {"final_energy": (("method", "beta"), [[3.0, 1, 2], [6, np.nan, 5]])},
        {"method": ["a", r"$\not_math$"], "beta": [20, 0, 10]},
        {"swept": "method beta"},
    )
    (axes,) = picture(sweep, observables=["energy"]).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("beta", "energy")
    assert axes.lines[0].get_xydata().tolist() == [[0, 1], [10, 2], [20, 3]]
    draw(sweep, tmp_path / "sweep.png")
    assert Image.open(tmp_path / "sweep.png").format == "PNG"


@pytest.mark.slow
def test_a_film_has_a_frame_for_each_save(tmp_path):
    grid = sc.Grid((16, 20), 4)
    draw(result_of(grid, [blob(grid, shift) for shift in (0, 1, 2)]), tmp_path / "film.gif")
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 3


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("old.png", {"observables": ["mas"]}, "did you mean 'mass'"),
        ("old.png", {"time": 9}, "outside the run"),
        ("old.png", {"vortices": True}, "complex field"),
        ("old.nc", {}, "end its name with"),
        ("no/folder.png", {}, "folder"),
    ],
)
def test_a_bad_request_is_refused_and_spoils_no_file(tmp_path, name, options, cause):
    grid = sc.Grid((16, 20), 4)
    (tmp_path / "old.png").write_text("mine")
    with pytest.raises(sc.InputError, match=cause):
        draw(result_of(grid, [blob(grid)]), tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
@pytest.mark.parametrize(
    ("name", "parameters", "planes"),
    [
        ("kramers", {}, "x v, x v"),
        ("fp", {}, "x v, x v"),
        ("kfp", {}, "x v, x v"),
        ("vlasov", {}, "x v1, x v2, v1 v2"),
        ("vlasov", {"space": 2}, "x1 v1, x2 v2, x1 x2, v1 v2"),
    ],
)
def test_a_kinetic_result_shows_phase_space_by_name_and_the_electric_energy_on_a_log_scale(name, parameters, planes):
    expected = [tuple(plane.split()) for plane in planes.split(", ")]
    grid = sc.Grid((12,) * len(expected), 4)
    f = np.exp(-sum((each - 0.5) ** 2 for each in grid.mesh()))
    figure = picture(sc.solve(sc.equation(name, **parameters), grid, f, t_end=0.2, dt=0.1))
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes if axes.images] == expected
    logarithmic = {axes.get_ylabel() for axes in figure.axes if axes.get_yscale() == "log"} - {"share of the norm"}
    assert logarithmic == ({"electric_energy"} if name == "vlasov" else set())
