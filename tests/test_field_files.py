"""An initial field from a file, whichever program wrote it."""

import numpy as np
import pytest
import scipy.io
import xarray as xr

import splitcore as sc
from splitcore.cases.case import parse_case
from splitcore.cases.run import check_case

GRID = sc.Grid((64, 64), 8.3, center=(0.1, -0.3))  # square, so that a swap of the axes would pass for a field
X, Y = GRID.mesh()
U = np.exp(-((X - 1) ** 2) / 2 - Y**2 + 1j * X)
LABELLED = xr.DataArray(U, {"x1": GRID.axes[0], "x2": GRID.axes[1]}, ["x1", "x2"], name="u")
PLANE = "{shape: [64, 64], radius: 8.3, center: [0.1, -0.3]}"


def initial(folder, setting, grid=PLANE, equation="{name: gpe, beta: 0}"):
    text = f"equation: {equation}\ngrid: {grid}\ninitial: {setting}\nt_end: 1\ndt: 1\nbackend: reference"
    return check_case(parse_case(text, folder)).initial


def in_python(field, equation=None):
    plan = sc.Propagator(equation or sc.equation("gpe", beta=0), GRID, 1, backend="reference")
    return plan.advance(field, 0)


def at_times(*times):
    return xr.concat([(1 + t) * LABELLED for t in times], xr.DataArray(list(times), dims="time"))


@pytest.mark.parametrize("dims", [("x2", "time", "x1"), ("x2", "x1", "time"), ("time", "x1", "x2")])
def test_axes_go_by_their_names_and_the_last_field_is_the_latest(tmp_path, dims):
    result = at_times(2.0, 1.0, 0.0).transpose(*dims).to_dataset()
    sc.save(result, tmp_path / "f.nc")
    np.testing.assert_array_equal(initial(tmp_path, "f.nc"), 3 * U)
    np.testing.assert_array_equal(initial(tmp_path, "{file: f.nc, time: 1}"), 2 * U)
    np.testing.assert_array_equal(in_python(result), 3 * U)


def test_components_and_axes_with_other_names_find_their_places(tmp_path):
    pair = xr.concat([LABELLED, 2 * LABELLED], "component").transpose("x2", "component", "x1")
    for field in (pair, pair.rename(x1="x", x2="y"), pair.rename(x1="height")):
        sc.save(field.to_dataset(), tmp_path / "f.nc")
        from_file = initial(tmp_path, "f.nc", equation="{name: mixture, beta: [[0, 0], [0, 0]]}")
        np.testing.assert_array_equal(from_file, [U, 2 * U])
        np.testing.assert_array_equal(in_python(field, sc.equation("mixture", beta=np.eye(2))), [U, 2 * U])
    sc.save(LABELLED.rename(x1="b", x2="a").to_dataset(), tmp_path / "f.nc")
    with pytest.raises(sc.InputError, match="would be a guess"):
        initial(tmp_path, "f.nc")


@pytest.mark.parametrize("held", [at_times(2.0), at_times(2.0).isel(time=0), at_times(1e-15, 2e-15)])
def test_a_time_that_the_file_does_not_hold_is_refused(tmp_path, held):
    sc.save(held.to_dataset(), tmp_path / "f.nc")
    with pytest.raises(sc.InputError, match="no field at t = 0"):
        initial(tmp_path, "{file: f.nc, time: 0}")


def single_coordinates(field):
    return field.assign_coords({name: field[name].astype(np.float32) for name in field.dims})


def text(path, array, encoding="utf-8", separator=",", point="."):
    lines = (separator.join(repr(value).replace(".", point) for value in row) for row in array.tolist())
    path.write_text("# a heading\r\n" + "\r\n".join(lines) + "\r\n\r\n", encoding)


WRITERS = {
    "plain.nc": lambda path: LABELLED.real.T.to_netcdf(path),
    "single.nc": lambda path: single_coordinates(LABELLED.real).to_netcdf(path),
    "classic.nc": lambda path: LABELLED.real.rename("psi").to_netcdf(path, format="NETCDF3_CLASSIC"),
    "falling.nc": lambda path: LABELLED.real[::-1].to_netcdf(path),
    "bare.nc": lambda path: LABELLED.real.drop_vars(["x1", "x2"]).T.to_netcdf(path),
    "complex.nc": lambda path: LABELLED.to_netcdf(path, auto_complex=True),
    "complex.npz": lambda path: np.savez(path, U),
    "named.npz": lambda path: np.savez(path, x=X, u=U.real),
    "complex.mat": lambda path: scipy.io.savemat(path, {"psi": U}),
    "complex.txt": lambda path: np.savetxt(path, U),
    "real.txt": lambda path: np.savetxt(path, U.real),
    "real.csv": lambda path: text(path, U.real, "utf-8-sig", ", "),
    "german.csv": lambda path: text(path, U.real, "cp1252", ";", ","),
    "sheet.txt": lambda path: text(path, U.real, "utf-16", "\t", ","),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_from_another_program_is_read_exactly(tmp_path, name):
    WRITERS[name](tmp_path / name)
    np.testing.assert_array_equal(initial(tmp_path, name), U if name.startswith("complex") else U.real)


def test_a_file_with_coordinates_in_single_precision_is_resampled(tmp_path):
    single_coordinates(LABELLED.real).to_netcdf(tmp_path / "f.nc")
    x, y = sc.Grid((72, 70), 8).mesh()
    field = initial(tmp_path, "f.nc", "{shape: [72, 70], radius: 8}")
    np.testing.assert_allclose(field, np.exp(-((x - 1) ** 2) / 2 - y**2) * np.cos(x), atol=2e-6)


def test_a_row_or_a_column_is_a_field_in_one_dimension(tmp_path):
    line = U[:, 30]
    scipy.io.savemat(tmp_path / "row.mat", {"u": line})
    (tmp_path / "column.csv").write_text("\n".join(f"{z.real!r}{z.imag:+}i" for z in line.tolist()))
    for name in ("row.mat", "column.csv"):
        np.testing.assert_array_equal(initial(tmp_path, name, "{shape: [64], radius: 8}"), line)


REFUSED = {
    "the arrays a, b": ("f.npz", lambda path: np.savez(path, a=U, b=U)),
    "numpy.savez": ("f.npz", lambda path: path.write_text("1 2")),
    "not a MATLAB file": ("f.mat", lambda path: path.write_text("1 2")),
    "line 1: 'x' is not a number": ("f.csv", lambda path: path.write_text("x,u\n1,2")),
    "line 2 has 1 numbers": ("f.csv", lambda path: path.write_text("1,2\n3")),
    "also held a heading": ("f.csv", lambda path: LABELLED.real.to_pandas().to_csv(path, index=False)),
    "grid's points alone": ("f.txt", lambda path: np.savetxt(path, np.ones((64 * 64, 3)))),
    "line 2: '#DIV/0!'": ("f.csv", lambda path: path.write_text("1,2\n#DIV/0!,3")),
    r"'\(0.5\)' is not": ("f.csv", lambda path: path.write_text("1,(0.5)")),
    "'50%' is not": ("f.csv", lambda path: path.write_text("1,50%")),
    "lacked a line": ("f.csv", lambda path: text(path, U.real[:-1])),
    "not uniform": ("f.nc", lambda path: LABELLED.real.assign_coords(x1=GRID.axes[0] ** 3).to_netcdf(path)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_could_be_misread_is_refused(tmp_path, cause):
    name, write = REFUSED[cause]
    write(tmp_path / name)
    with pytest.raises(sc.InputError, match=cause):
        initial(tmp_path, name)


def test_a_table_of_another_shape_is_pointed_out(tmp_path):
    np.savetxt(tmp_path / "f.txt", U.real[:56])
    with pytest.warns(UserWarning, match="check that it is whole"):
        initial(tmp_path, "f.txt")


@pytest.mark.parametrize("names", [("x0", "x1"), ("X", "Y"), ("x", "v")])
def test_python_and_case_files_agree_on_other_names_and_falling_points(tmp_path, names):
    field = xr.DataArray(U, dict(zip(names, GRID.axes, strict=True)), names, "u")[:, ::-1].T
    sc.save(field.to_dataset(), tmp_path / "f.nc")
    np.testing.assert_array_equal([initial(tmp_path, "f.nc"), in_python(field)], [U, U])
    with pytest.warns(UserWarning, match="taken to lie on the grid's points"):
        in_python(field.assign_coords({names[0]: 2 * GRID.axes[0]}))
