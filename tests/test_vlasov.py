"""Vlasov–Poisson against the roots of its dispersion relations, and against closed forms."""

import re
import warnings

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import ive, wofz

import splitcore as sc
from splitcore.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::splitcore.ResolutionWarning")


def maxwellian(*v):
    return np.exp(-sum(each**2 for each in v) / 2) / (2 * np.pi) ** (len(v) / 2)


def ripple(size, k=0.5):
    return lambda x, *v: (1 + size * np.cos(k * x)) * maxwellian(*v)


def response(omega, k):
    """That of a unit Maxwellian: the dielectric function is 1 plus this."""
    z = omega / (np.sqrt(2) * k)
    return (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / k**2


def first_mode(f):
    """The amplitude of the longest wave of the density."""
    return np.fft.fft(f.reshape(len(f), -1).sum(axis=1))[1]


def signal(equation, grid, initial, dt, steps, count, order):
    propagator, f = sc.Propagator(equation, grid, dt, order=order), initial
    return np.array([first_mode(f := propagator.advance(f, steps)) for _ in range(count)])


def frequencies(values, spacing, count):
    """The ω of a sum of so many exp(−iωt), by the matrix pencil."""
    hankel = np.lib.stride_tricks.sliding_window_view(values, len(values) // 2)
    basis = np.linalg.svd(hankel, full_matrices=False)[0][:, :count]
    return 1j * np.log(np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:])) / spacing


def distance(found, root):
    return np.abs(found - root).min()


def test_landau_damping_has_the_root_of_the_dispersion_relation():
    root = newton(lambda omega: 1 + response(omega, 0.5), 1.4 - 0.15j, tol=1e-13)
    assert root == pytest.approx(1.4156 - 0.15336j, abs=1e-4)  # Canosa's table
    values = signal(sc.equation("vlasov"), sc.Grid((8, 256), (2 * np.pi, 9)), ripple(1e-6), 0.1, 2, 200, order=4)
    assert distance(frequencies(values[100:], 0.2, 2), root) < 1e-6


@pytest.mark.slow
def test_landau_damping_with_friction_has_its_root():
    """The root is that of the Lenard–Bernstein dispersion relation, computed apart from this package."""
    equation, grid = sc.equation("vlasov", friction=0.1), sc.Grid((8, 128), (2 * np.pi, 9))
    values = signal(equation, grid, ripple(1e-6), 0.005, 50, 140, order=2)
    assert distance(frequencies(values[70:], 0.25, 2), 1.364254245865 - 0.210741099021j) < 1e-5


def test_two_beams_grow_at_the_root_of_the_dispersion_relation():
    root = newton(lambda w: 1 + (response(w - 0.48, 0.2) + response(w + 0.48, 0.2)) / 2, 0.2j, tol=1e-13)

    def beams(x, v):
        return (1 + 1e-9 * np.cos(0.2 * x)) * (maxwellian(v - 2.4) + maxwellian(v + 2.4)) / 2

    values = signal(sc.equation("vlasov"), sc.Grid((8, 192), (5 * np.pi, 11)), beams, 0.1, 5, 100, order=4)
    assert distance(frequencies(values[40:], 0.5, 4), root) < 1e-6


@pytest.mark.slow
def test_bernstein_modes_have_the_roots_of_the_dispersion_relation():
    def dielectric(omega, n=np.arange(1, 20)):  # noqa: B008
        return 1 - 8 * np.sum(n**2 * ive(n, 0.25) / (omega**2 - n**2))

    grid = sc.Grid((8, 48, 48), (2 * np.pi, 8.5, 8.5))
    values = signal(sc.equation("vlasov", field=1), grid, ripple(1e-6), 0.1, 3, 150, order=4)
    found = frequencies(values, 0.3, 13)
    for guess in (1.31, 2.063, 3.0035):
        assert distance(found, newton(dielectric, guess, tol=1e-13)) < 1e-6


@pytest.mark.slow
def test_strong_landau_damping_has_its_maxima_and_keeps_its_mass():
    grid = sc.Grid((64, 512), (2 * np.pi, 8))
    with pytest.warns(sc.ResolutionWarning, match="filaments outrun the grid in v") as caught:
        run = sc.solve(sc.equation("vlasov"), grid, ripple(0.5), t_end=32, dt=0.04, sample_every=0.04)
    assert "along x1 the field reaches the edge" not in str(caught[0].message)
    norm = np.sqrt(2 * run.electric_energy)
    for t, height in [(2.44, 1.114), (4.54, 0.6030), (6.67, 0.2245), (31.02, 0.2179)]:
        near = norm.sel(sample_time=slice(t - 0.5, t + 0.5))
        assert (near.max(), near.idxmax()) == (pytest.approx(height, rel=3e-3), pytest.approx(t, abs=0.05))
    assert np.ptp(run.mass.values) < 1e-12 * run.mass[0]


@pytest.mark.slow
def test_an_oblique_wave_on_two_positions_is_the_wave_on_one():
    """k = (0.3, 0.4) has the length 0.5."""
    plane = sc.Grid((6, 8, 40, 48), (np.pi / 0.3, np.pi / 0.4, 8, 8.5))
    line = sc.Grid((8, 64), (2 * np.pi, 8))

    def oblique(x1, x2, v1, v2):
        return (1 + 1e-4 * np.cos(0.3 * x1 + 0.4 * x2)) * maxwellian(v1, v2)

    options = {"t_end": 4, "dt": 0.25, "order": 4}
    two = sc.solve(sc.equation("vlasov", space=2), plane, oblique, **options)
    one = sc.solve(sc.equation("vlasov"), line, ripple(1e-4), **options)
    np.testing.assert_allclose(two.electric_energy / two.mass, one.electric_energy / one.mass, rtol=1e-6, atol=1e-16)


@pytest.mark.parametrize("backend", ["fused", "reference"])
def test_a_uniform_plasma_drifts_and_turns_as_one_particle_does(backend):
    """w = v₁ + iv₂ obeys ẇ = a − (ν + ib)w, and the variance relaxes to T."""
    equation = sc.equation("vlasov", field=2, friction=0.3, temperature=0.8, acceleration=lambda x: (0.5, -0.2))
    grid = sc.Grid((3, 48, 54), (1, 9, 10), center=(0, 0.3, -0.2))
    run = sc.solve(equation, grid, lambda x, v1, v2: maxwellian(v1 - 1, v2), t_end=0.5, dt=0.01, backend=backend)
    rate = 0.3 + 2j
    w = (0.5 - 0.2j) / rate + (1 - (0.5 - 0.2j) / rate) * np.exp(-0.5 * rate)
    np.testing.assert_allclose(run.momentum[-1] / 2, [w.real, w.imag], atol=2e-5)
    assert run.energy[-1] / 2 == pytest.approx(abs(w) ** 2 / 2 + 0.8 + 0.2 * np.exp(-0.3), abs=2e-5)
    np.testing.assert_allclose(run.mass, 2, rtol=1e-12)


@pytest.mark.parametrize("poisson", [2, -0.1, 0])
def test_the_observables_are_their_integrals(poisson):
    grid = sc.Grid((12, 64), (2 * np.pi, 10), center=(1, 0.5))
    seen = sc.measure(sc.equation("vlasov", poisson=poisson), grid, lambda x, v: ripple(0.1)(x, v - 1))
    length, electric = 4 * np.pi, np.pi * (0.2 * poisson) ** 2  # E = 0.2κ sin(x/2)
    assert (seen.mass, *seen.momentum, seen.electric_energy) == pytest.approx((length, length, electric))
    assert seen.energy == pytest.approx(length + 0.04 * np.pi * poisson)


@pytest.mark.parametrize(("order", "steps"), [(2, 8), (4, 8), (6, 3)])
def test_the_order_holds_with_parameters_that_depend_on_time(order, steps):
    equation = sc.equation("vlasov", poisson=lambda t: 1 + t, acceleration=lambda x, t: 0.3 * np.sin(x / 2 - 2 * t))
    grid = sc.Grid((32, 96), (2 * np.pi, 10))

    def after(steps, order):
        return sc.Propagator(equation, grid, 1.5 / steps, order=order).advance(ripple(0.2), steps, t=0)

    exact = after(24, 6)
    coarse, fine = (np.linalg.norm(after(n, order) - exact) for n in (steps, 2 * steps))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize(
    ("shape", "parameters", "count"),
    [
        ((8, 16), {}, 4),
        ((8, 16, 16), {}, 4),
        ((8, 16, 16), {"acceleration": lambda x: (np.sin(x), np.cos(x))}, 6),
        ((8, 8, 16, 16), {"space": 2}, 8),
    ],
)
def test_the_shears_of_neighbouring_steps_merge(shape, parameters, count):
    assert sc.Propagator(sc.equation("vlasov", **parameters), sc.Grid(shape, 6), 0.1).fft_count == count


@pytest.mark.parametrize("periodic", [None, False, True])
def test_only_velocities_are_warned_of_at_the_edge(periodic):
    def bunch(x, v):
        return np.exp(-2 * x**2) * maxwellian(v - 3)

    equation = sc.equation("vlasov", poisson=0.1)
    sc.solve(equation, sc.Grid((64, 256), (4, 11), periodic=periodic), bunch, t_end=1.5, dt=0.05)
    with pytest.warns(sc.ResolutionWarning, match="along x2 the field reaches the edge") as caught:
        sc.solve(equation, sc.Grid((64, 256), (4, 6), periodic=periodic), bunch, t_end=1.5, dt=0.05)
    assert "periodic" not in str(caught[0].message)


@pytest.mark.parametrize("poisson", [1, 0])
def test_recurrence_is_warned_of_though_the_filaments_have_left_the_highest_modes_again(poisson):
    equation, grid = sc.equation("vlasov", poisson=poisson), sc.Grid((8, 48), (2 * np.pi, 8))
    with pytest.warns(sc.ResolutionWarning, match="filaments outrun the grid in v"):
        sc.solve(equation, grid, ripple(1e-3), t_end=12 * np.pi, dt=0.1, sample_every=12 * np.pi)


def test_tol_is_met():
    equation, grid = sc.equation("vlasov"), sc.Grid((24, 128), (2 * np.pi, 9))
    exact = sc.Propagator(equation, grid, 0.05, order=6).advance(ripple(0.05), 60)
    run = sc.solve(equation, grid, ripple(0.05), t_end=3, tol=1e-8)
    assert np.linalg.norm(run.u[-1] - exact) < 1e-8 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("parameters", "ndim", "options", "message"),
    [
        ({"space": 2}, 3, {}, "more positions than velocities"),
        ({}, 1, {}, "more positions than velocities"),
        ({}, 4, {}, "space=2 with 4"),
        ({"space": 0}, 2, {}, "use space=1"),
        ({"field": 1}, 2, {}, "needs two velocities"),
        ({"field": lambda t: t}, 2, {}, "needs two velocities"),
        ({"friction": -1}, 2, {}, "negative diffusion"),
        ({"friction": 1, "temperature": -1}, 2, {}, "negative diffusion"),
        ({"friction": 1}, 2, {"order": 4}, "use order=2"),
        ({"acceleration": np.sin}, 3, {}, "must have 2 components"),
        ({"acceleration": lambda x, v: v}, 2, {}, r"function of \(x1\)"),
        ({"acceleration": lambda x: x[1:]}, 2, {}, "acceleration"),
    ],
)
def test_what_makes_no_sense_is_refused(parameters, ndim, options, message):
    grid = sc.Grid((8,) * ndim, 6)
    with pytest.raises(sc.InputError, match=message):
        sc.solve(sc.equation("vlasov", **parameters), grid, np.ones(grid.shape), t_end=1, dt=0.5, **options)


def test_a_complex_density_is_refused():
    with pytest.raises(sc.InputError, match="give a real field"):
        sc.Propagator(sc.equation("vlasov"), sc.Grid((8, 32), 6), 0.1).advance(lambda x, v: np.exp(1j * x - v**2))


CASE = """
equation: {name: vlasov, friction: 0.05, acceleration: 0.01 * sin(x / 2 - t)}
grid: {shape: [16, 96], radius: [2 * pi, 9]}
initial: (1 + 0.01 * cos(x / 2)) * exp(-v^2 / 2) / sqrt(2 * pi)
t_end: 1
dt: 0.1
save_every: 0.5
output: wave.nc
"""


@pytest.mark.slow
def test_a_case_file_is_explained_run_extended_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.yaml").write_text(CASE)
    assert main(["explain", "wave.yaml"]) == 0
    assert "shear of x2 by the force" in capsys.readouterr().out
    assert main(["run", "wave.yaml"]) == 0
    (tmp_path / "wave.yaml").write_text(CASE.replace("t_end: 1", "t_end: 2"))
    assert main(["run", "wave.yaml", "--resume"]) == main(["plot", "wave.nc"]) == 0

    equation = sc.equation("vlasov", friction=0.05, acceleration=lambda x, t: 0.01 * np.sin(x / 2 - t))
    expected = sc.Propagator(equation, sc.Grid((16, 96), (2 * np.pi, 9)), 0.1).advance(ripple(0.01), 20, t=0)
    run = sc.load("wave.nc")
    np.testing.assert_allclose(run.u[-1], expected, atol=1e-13)
    assert (run.x1.long_name, run.x2.long_name, run.electric_energy.scale) == ("x", "v", "log")


@pytest.mark.slow
def test_friction_on_a_grid_that_is_dilated_slab_by_slab_leaves_the_maxwellian_at_rest():
    grid = sc.Grid((3, 300, 320), (1, 9, 10))
    f = np.ones(grid.shape) * maxwellian(*grid.mesh()[1:])
    np.testing.assert_allclose(sc.Propagator(sc.equation("vlasov", friction=1), grid, 0.1).advance(f), f, atol=1e-13)


def test_the_summary_of_an_unresolved_run_leaves_out_the_edge_of_the_positions(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.yaml").write_text(CASE.replace("[16, 96]", "[4, 96]").replace(", acceleration: ", "}  # "))
    with warnings.catch_warnings(action="ignore"):
        main(["run", "wave.yaml"])
    summary = capsys.readouterr().out
    assert "guessed" not in summary
    assert float(re.search(r"NOT RESOLVED.* up to (\S+) of the norm at the edge", summary)[1]) < 1e-9


def faint_wave(amplitude):
    return lambda x, v: (1 + amplitude * np.cos(x / 2 + 1)) * np.exp(-((v - 0.3) ** 2) / 2) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize(("amplitude", "points"), [(1e-6, 64), (1e-10, 63)])
def test_the_recurrence_of_a_faint_wave_is_warned_of(amplitude, points, tmp_path):
    """It comes back at t = 2π/kΔv = 50. The warning outlasts a resume, though the filaments have passed by then."""
    case = sc.equation("vlasov"), sc.Grid((8, points), radius=(2 * np.pi, 8)), faint_wave(amplitude)
    for t_end in (45, 50):
        with pytest.warns(sc.ResolutionWarning, match="filaments outrun the grid in v.*much of its ripple"):
            run = sc.solve(*case, t_end=t_end, dt=0.25, sample_every=1, output=tmp_path / "run.nc", resume=True)
    assert run.electric_energy[-4:].max() > 0.01 * run.electric_energy[0]


@pytest.mark.parametrize(("amplitude", "friction", "t_end"), [(1e-8, 0, 12), (1e-8, 0.3, 150), (0, 0, 60)])
def test_a_faint_wave_that_the_grid_holds_is_not_warned_of(amplitude, friction, t_end):
    grid = sc.Grid((8, 64), radius=(2 * np.pi, 8))
    run = sc.solve(sc.equation("vlasov", friction=friction), grid, faint_wave(amplitude), t_end=t_end, dt=0.25)
    assert run.attrs["resolution"] == "resolved"


def test_the_summary_of_a_sound_run_gives_the_edge_of_the_velocities(tmp_path, capsys):
    case = tmp_path / "case.yaml"
    case.write_text(
        "equation: vlasov\ngrid: {shape: [8, 48], radius: [2*pi, 8]}\ninitial: exp(-v^2/2)\nt_end: 0.2\ndt: 0.1\n"
    )
    assert main(["run", str(case), "-o", str(tmp_path / "out.nc")]) == 0
    assert float(re.search(r"good: up to (\S+) of the norm at the edge,", capsys.readouterr().out)[1]) < 1e-9


@pytest.mark.parametrize(("wavenumber", "acceleration"), [(0.4, None), (0.5, lambda x: -x / 10)])
def test_a_wave_or_a_force_that_does_not_fit_the_box_is_told_its_period(wavenumber, acceleration):
    def wave(x, v):
        return (1 + 0.01 * np.cos(wavenumber * x + 1)) * np.exp(-(v**2) / 2)

    vlasov, grid = sc.equation("vlasov", acceleration=acceleration), sc.Grid((16, 64), radius=(2 * np.pi, 8))
    with pytest.warns(sc.ResolutionWarning, match=r"period of the box, 12\.5664"):
        sc.solve(vlasov, grid, wave, t_end=0.5, dt=0.1)
