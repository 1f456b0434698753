"""Ground states with any nonlinearity, self-bound ones included, against closed forms and published values."""

import json
import re
import warnings

import numpy as np
import pytest
from scipy.integrate import quad

import splitcore as sc
from splitcore.cli.main import main
from splitcore.plugin import Equation, MeanField, Potential

coarse = pytest.mark.filterwarnings("ignore::splitcore.ResolutionWarning")
LINE = sc.Grid((256,), radius=13, center=0.4)


def gpe(nonlinearity=None, beta=0, gamma=0, **parameters):
    return sc.equation("gpe", beta=beta, gamma=gamma, nonlinearity=nonlinearity, **parameters)


def slow_case(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def lee_huang_yang(n):
    return 2.5 * n * np.sqrt(n)


LIQUID, PETROV = gpe(lambda n: -np.sqrt(n), beta=1), gpe(lee_huang_yang, beta=-3)


def numbers(state):
    return [float(state.energy), *np.ravel(state.chemical_potential)]


@pytest.mark.parametrize(
    ("mu", "points", "radius"), [(-0.01, 300, 170), (-0.2, 256, 45), (-0.2, 2048, 400), (-2 / 9 + 1e-12, 400, 60)]
)
def test_a_droplet_on_a_line_has_the_shape_of_petrov_and_astrakharchik(mu, points, radius):
    def shape(x):
        return -3 * mu / (1 + np.sqrt(1 + 4.5 * mu) * np.cosh(np.sqrt(-2 * mu) * x))

    grid = sc.Grid((points,), radius=radius, center=3)
    mass = 2 * quad(lambda x: shape(x) ** 2, 0, radius, epsabs=1e-13, epsrel=1e-13, limit=200)[0]
    state = sc.ground_state(LIQUID, grid, mass=mass)
    np.testing.assert_allclose(state.u, shape(grid.axes[0] - 3), atol=1e-7)
    assert (float(state.chemical_potential), state.attrs["kind"]) == (pytest.approx(mu, abs=1e-10), "lowest found")


@coarse
@pytest.mark.slow
def test_a_droplet_in_space_has_its_known_energy():
    state = sc.ground_state(PETROV, sc.Grid((54, 56, 60), radius=(15, 15.5, 16), center=(1, -2, 0.3)), mass=500)
    assert numbers(state) == pytest.approx([-167.0708, -0.3957066], rel=1e-6)


@coarse
@pytest.mark.slow
@pytest.mark.parametrize(("mass", "kind"), [(18.7, "metastable"), (22.5, "metastable"), (22.6, "lowest found")])
def test_a_light_droplet_is_metastable_up_to_petrovs_mass(mass, kind):
    state = sc.ground_state(PETROV, sc.Grid((40, 40, 42), radius=15), mass=mass)
    assert (state.attrs["kind"], bool(state.energy > 0)) == (kind, kind == "metastable")
    assert state.edge_fraction.max() < 0.01


@coarse
@pytest.mark.slow
def test_a_stable_droplet_is_not_called_metastable_for_the_gas_that_fills_a_small_box():
    dimple = gpe(lee_huang_yang, beta=-3, potential=lambda x, y, z: -1e-3 * np.exp(-(x**2) - y**2 - z**2))
    state = sc.ground_state(dimple, sc.Grid((28, 28, 28), radius=10), mass=23)
    assert -1.5 * 23**2 / 20**3 < state.energy < 0
    assert state.attrs["kind"] == "lowest found"


@pytest.mark.parametrize(("mass", "points", "radius"), [slow_case(18.6, 40, 15), (18, 20, 6), (1, 24, 30)])
def test_below_petrovs_least_mass_there_is_no_droplet(mass, points, radius):
    with pytest.raises(sc.InputError, match=r"no ground state exists.*raise the mass"):
        sc.ground_state(PETROV, sc.Grid((points,) * 3, radius=radius), mass=mass)


@pytest.mark.slow
def test_a_guess_that_evaporates_is_blamed():
    with pytest.raises(sc.InputError, match="another guess, or none, may do"):
        sc.ground_state(PETROV, sc.Grid((20,) * 3, 12), mass=20, guess=np.random.default_rng(0).random((20,) * 3))


def test_a_droplet_that_does_not_fit_the_grid_is_not_returned():
    with pytest.raises(sc.InputError, match="enlarge the box"):
        sc.ground_state(LIQUID, sc.Grid((128,), radius=50), mass=100)
    with pytest.raises(sc.InputError, match="too coarse"):
        sc.ground_state(LIQUID, sc.Grid((32,), radius=100), mass=1)


@coarse
@pytest.mark.slow
def test_dipoles_bind_a_long_droplet_which_stays_in_the_middle_of_the_box():
    a, dipolar_length = 0.008, 0.01308
    strength = 32 / 3 * 4 * np.pi * a * np.sqrt(a**3 / np.pi) * (1 + 1.5 * (dipolar_length / a) ** 2)
    couplings = {"beta": 4 * np.pi * a, "dipolar": 4 * np.pi * dipolar_length}
    equation = sc.equation("dipolar_gpe", gamma=0, nonlinearity=lambda n: strength * n * np.sqrt(n), **couplings)
    grid = sc.Grid((28, 28, 40), radius=(3.2, 3.2, 18))
    state = sc.ground_state(equation, grid, mass=1e4)
    measured = sc.measure(equation, grid, state)
    found = [state.energy / 1e4, state.chemical_potential, measured.width[2]]
    np.testing.assert_allclose(found, [-1.741265, -2.922274, 5.358], rtol=5e-4)
    np.testing.assert_allclose(measured.center, 0, atol=1e-3)


@pytest.mark.parametrize(("shape", "unit"), [((128,), 1), ((128,), 1e20), ((64, 72), 1e-9)])
def test_a_logarithm_binds_a_gaussian(shape, unit):
    grid, ndim = sc.Grid(shape, radius=7, center=1), len(shape)
    state = sc.ground_state(gpe(lambda n: -np.log(n / unit)), grid, mass=2)
    peak = 2 * (2 / np.pi) ** (ndim / 2)
    np.testing.assert_allclose(state.u, np.sqrt(peak) * np.exp(-sum((x - 1) ** 2 for x in grid.mesh())), atol=1e-9)
    mu = ndim - np.log(peak / unit)
    assert numbers(state) == pytest.approx([2 * (mu + 1), mu], abs=1e-9)
    assert state.attrs["kind"] == "lowest found"


@pytest.mark.parametrize("quintic", [1, -1])
def test_a_cubic_and_quintic_soliton_has_its_closed_form(quintic):
    def density(x, mu=-0.15):
        return -4 * mu / (1 + np.sqrt(1 + 16 / 3 * quintic * mu) * np.cosh(np.sqrt(-8 * mu) * x))

    grid = sc.Grid((512,), radius=45)
    state = sc.ground_state(gpe(lambda n: quintic * n**2, beta=-1), grid, mass=quad(density, -45, 45)[0])
    np.testing.assert_allclose(abs(state.u) ** 2, density(grid.axes[0]), atol=1e-8)


@coarse
def test_a_saturable_medium_binds_only_more_than_the_townes_mass():
    grid, medium = sc.Grid((64, 60), radius=(30, 28)), gpe(lambda n: 1 / (1 + n))  # which starts as 1 − n
    state = sc.ground_state(medium, grid, mass=7)
    n = abs(state.u.values) ** 2
    assert 7 * float(state.chemical_potential) == pytest.approx(np.log1p(n).sum() * grid.cell_volume, rel=1e-5)
    assert state.attrs["kind"] == "lowest found"  # the line above is Pohozaev's identity
    with pytest.raises(sc.InputError, match="no ground state exists"):
        sc.ground_state(medium, grid, mass=5.7)


@pytest.mark.parametrize(("strength", "power", "mass"), [(50, 2 / 3, 1), (-1, 2, 1.92), (-1, 0.3, 2)])
def test_a_power_of_the_density_obeys_the_virial_identity(strength, power, mass):
    grid = sc.Grid((512,), radius=9 if strength > 0 else 7)
    state = sc.ground_state(gpe(lambda n: strength * n**power, gamma=1), grid, mass=mass)
    n = abs(state.u.values) ** 2
    trap = (grid.axes[0] ** 2 / 2 * n).sum() * grid.cell_volume
    interaction = strength * (n ** (power + 1)).sum() * grid.cell_volume / (power + 1)
    kinetic = float(state.energy) - trap - interaction
    assert 2 * kinetic - 2 * trap + power * interaction == pytest.approx(0, abs=1e-7)
    assert state.attrs["kind"] == "lowest found"


def test_a_quintic_attraction_collapses_above_its_critical_mass_unless_a_repulsion_is_in_the_way():
    with pytest.raises(sc.InputError, match=f"collapses.*threshold of {np.pi * np.sqrt(3 / 8):.6g}"):
        sc.ground_state(gpe(lambda n: -(n**2), gamma=1), LINE, mass=1.93)
    assert sc.ground_state(gpe(lambda n: -(n**2), beta=10, gamma=1), LINE, mass=3).attrs["kind"] == "metastable"


@pytest.mark.slow
def test_a_repulsion_that_grows_outward_holds_a_cloud_and_one_that_levels_off_does_not():
    # ψ = sech²x solves it, with μ = 1
    grid, growing = sc.Grid((256,), radius=12), gpe(lambda n, x: 3 * np.sinh(x) ** 2 * np.cosh(x) ** 2 * n)
    state = sc.ground_state(growing, grid, mass=4 / 3)
    np.testing.assert_allclose(state.u, np.cosh(grid.axes[0]) ** -2, atol=1e-8)
    assert (float(state.chemical_potential), state.attrs["kind"]) == (pytest.approx(1), "lowest found")
    with pytest.raises(sc.InputError, match="nothing confines"):
        sc.ground_state(gpe(lambda n, x: 50 * (1 + np.tanh(x)) * n), grid)


def test_a_soliton_is_found_at_the_one_place_that_attracts():
    def at(place):
        equation = gpe(lambda n, x: (1 - 5 * np.exp(-((x - place) ** 2))) * n)
        return sc.ground_state(equation, sc.Grid((512,), radius=32))

    np.testing.assert_allclose(at(15).u, np.roll(at(0).u, 120), atol=1e-8)


def test_a_potential_may_be_part_of_the_nonlinearity_and_is_taken_at_the_time_asked():
    state = sc.ground_state(gpe(lambda n, x, t: t * n + (x - 1) ** 2 / 2), LINE, t=10)
    assert numbers(state) == pytest.approx(numbers(sc.ground_state(gpe(beta=10, gamma=1, center=1), LINE)), abs=1e-9)


def outcome(equation, grid):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.ResolutionWarning)
        try:
            state = sc.ground_state(equation, grid)
        except sc.InputError as error:
            return str(error), []
    return state.attrs["meaning"], numbers(state)


@pytest.mark.parametrize(
    ("beta", "shape", "parameters"),
    [
        (30, (96,), {"gamma": 1}),
        (-3, (96,), {}),
        (3, (96,), {}),
        (-40, (32,), {}),
        (-5, (48, 48), {"gamma": 1}),
        (-5.86, (32, 32), {"gamma": 1}),
        (-3, (32, 32), {}),
        slow_case(-3, (24, 24, 24), {"gamma": 1}),
        slow_case(-9, (20, 20, 20), {"gamma": 1}),
        slow_case(60, (64, 64), {"gamma": 1, "omega": 0.6}),
    ],
)
def test_a_nonlinearity_that_is_cubic_gives_what_beta_gives(beta, shape, parameters):
    grid = sc.Grid(shape, radius=6.5)
    words, values = outcome(gpe(beta=beta, **parameters), grid)
    assert outcome(gpe(lambda n: beta * n, **parameters), grid) == (words, pytest.approx(values, abs=1e-8))


@coarse
def test_a_periodic_box_holds_a_droplet_in_its_middle_or_a_uniform_liquid():
    ring = sc.Grid((256,), radius=60, periodic=True)
    free = sc.ground_state(LIQUID, sc.Grid((256,), radius=60), mass=3)
    state = sc.ground_state(LIQUID, ring, mass=3)
    assert numbers(state) == pytest.approx(numbers(free), abs=1e-9)
    assert abs(state.u[0]) < 1e-9
    np.testing.assert_allclose(abs(sc.ground_state(LIQUID, ring, mass=120).u), 1, atol=1e-8)


@coarse
@pytest.mark.slow
def test_a_nonlinearity_that_holds_a_table_of_the_grid_is_searched_on_that_grid():
    grid = sc.Grid((48, 50), radius=6)
    x, y = grid.mesh()
    table = 20 + x**2 + y
    by_table = sc.ground_state(gpe(lambda n: table * n, gamma=1, omega=0.3), grid)
    by_formula = sc.ground_state(gpe(lambda n, x, y: (20 + x**2 + y) * n, gamma=1, omega=0.3), grid)
    assert numbers(by_table) == pytest.approx(numbers(by_formula), abs=1e-8)


def test_a_plugins_mean_field_has_droplets_and_its_hbar_may_be_a_plain_parameter():
    class Liquid(Equation):
        hbar: float = 2
        weight: Potential = None

        def symbol(self, x, xi):
            return 0.5j * (xi @ xi)

        def remainder(self, grid):
            return MeanField(nonlinearity=lambda n: self.weight * n - np.sqrt(n, out=n))

    grid = sc.Grid((256,), radius=45)
    state = sc.ground_state(Liquid(weight=lambda x: 1 + 0 * x), grid)
    assert numbers(state) == pytest.approx(2 * np.array(numbers(sc.ground_state(LIQUID, grid))), abs=1e-9)


@pytest.mark.parametrize(
    ("nonlinearity", "message"),
    [(lambda n: n - 0.1j * n**2, "complex.*leave out the imaginary part"), (lambda n: np.sqrt(n - 1), "NaN")],
)
def test_a_nonlinearity_without_an_energy_is_refused(nonlinearity, message):
    with pytest.raises(sc.InputError, match=message):
        sc.ground_state(gpe(nonlinearity, gamma=1), LINE)


@pytest.mark.parametrize(("name", "parameters"), [("gpe", {"beta": 5}), ("mixture", {"beta": np.eye(2), "rabi": 1})])
def test_damping_and_the_chemical_potential_are_ignored_but_recorded(name, parameters):
    plain = sc.ground_state(sc.equation(name, **parameters), LINE)
    damped = sc.ground_state(sc.equation(name, damping=0.3, chemical_potential=lambda t: 2 + t, **parameters), LINE)
    assert damped.equals(plain)
    assert json.loads(damped.attrs["settings"])["parameters"]["damping"] == 0.3


@pytest.mark.slow
def test_a_case_file_finds_a_droplet_from_a_formula_and_damping_leaves_it_alone(tmp_path, capsys):
    case = tmp_path / "droplet.yaml"
    equation = "{name: gpe, beta: 1, gamma: 0, nonlinearity: -sqrt(n) * t / 2, damping: 0.1, chemical_potential: -2/9}"
    case.write_text(
        f"equation: {equation}\ngrid: {{shape: [256], radius: 60}}\ninitial: {{ground_state: {{mass: 20}}}}\n"
        "t_start: 2\nt_end: 2.000001\ndt: 0.000001\n"
    )
    assert main(["explain", str(case)]) == 0
    assert main(["run", str(case), "-o", str(tmp_path / "out.nc")]) == 0, capsys.readouterr().err
    expected = sc.ground_state(LIQUID, sc.Grid((256,), radius=60), mass=20)
    np.testing.assert_allclose(sc.load(tmp_path / "out.nc").u, [expected.u] * 2, atol=1e-8)


HBAR, RUBIDIUM, FREQUENCY, ATOMS = 1.054571817e-34, 1.44316e-25, 2 * np.pi * 50, 1e5


def in_units(name, shape, radius, hbar, particle_mass, frequency, atoms):
    """The results for a problem that is stated in the units of the trap, converted back to those."""
    length, energy = np.sqrt(hbar / (particle_mass * frequency)), hbar * frequency
    density = atoms / length ** len(shape)
    beta = energy / density

    def quantum(n):
        return 20 * energy * (n / density) ** 1.5

    parameters = {
        "gpe": {"beta": 40 * beta, "gamma": frequency, "omega": 0.65 * frequency, "nonlinearity": quantum},
        "schrodinger": {"beta": -12 * beta, "nonlinearity": quantum},
        "dipolar_gpe": {"beta": 20 * beta, "dipolar": 10 * beta, "gamma": frequency, "nonlinearity": quantum},
        "mixture": {"beta": beta * np.array([[20, 8], [8, 15]]), "gamma": frequency, "rabi": energy / 2},
    }[name]
    equation = sc.equation(name, hbar=hbar, particle_mass=particle_mass, **parameters)
    grid = sc.Grid(shape, radius * length)
    state = sc.ground_state(equation, grid, mass=atoms)
    measured = sc.measure(equation, grid, state)
    found = [state.energy / (atoms * energy), measured.energy / (atoms * energy), state.chemical_potential / energy]
    found += [abs(state.u).max() / np.sqrt(density), state.residual / energy]
    if len(shape) == 2:
        found.append(measured.angular_momentum / (atoms * hbar))
    return re.sub(r"\d\S*", "", state.attrs["meaning"] + state.attrs["resolution"]), np.hstack(found)


@coarse
@pytest.mark.parametrize(
    ("name", "shape", "radius"),
    [
        slow_case("gpe", (56, 56), 7),
        ("schrodinger", (256,), 16),
        slow_case("dipolar_gpe", (20,) * 3, 5),
        ("mixture", (96,), 9),
    ],
)
def test_rubidium_in_si_units_gives_the_scaled_state(name, shape, radius):
    words, values = in_units(name, shape, radius, 1, 1, 1, 1)
    assert in_units(name, shape, radius, HBAR, RUBIDIUM, FREQUENCY, ATOMS) == (words, pytest.approx(values, abs=1e-8))
