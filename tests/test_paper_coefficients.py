"""The coefficients printed by Bernier, Crouseilles and Li (arXiv:1912.13221), and their counts of FFTs."""

import numpy as np
import pytest

import splitcore as sc
from splitcore.plugin import Factor, Symbol
from splitcore_plugins.equations.periodic3d import trap_strengths

PRINTED_3D = np.array([[0, -0.036, -0.679], [0.036, 0, -0.758], [0.679, 0.758, 0]])  # the text has ±0.36
PRINTED_4D = np.array([[0, 1, -1.5, -3], [-1, 0, 2, 1], [1.5, -2, 0, 0], [3, -1, 0, 0]])


def terms(stage, n):
    """The blocks P, R, S of the exponent −(xᵀPx + 2xᵀRξ + ξᵀSξ) of a factor."""
    x, xi = slice(1, n + 1), slice(n + 2, None)
    return stage.matrix[x, x], stage.matrix[x, xi], stage.matrix[xi, xi]


@pytest.mark.parametrize(
    ("matrix", "dt", "pivot", "shears"),
    [
        (PRINTED_3D, 0.3, 2, [
            (2, [0.339075826535304, 0.384712290654848, 0]),
            (1, [0.036504386840795, 0, -0.742627150015417]),
            (0, [0, -0.036460351430518, -0.664426864374562]),
            (2, [0.345224363827786, 0.379204563977292, 0]),
        ]),
        (-PRINTED_4D, 0.05, 1, [  # the printed shears are those of −M
            (1, [-7.124076298503538, 0, -1.578152453772511, -5.445447353939971]),
            (3, [-3.333162655369549, 0.915289658696578, 0.087822505478295, 0]),
            (2, [-2.171812638482090, 1.937050589058292, 0, -0.368205582274782]),
            (0, [0, -0.843365270467026, 1.542035786578973, 3.239936743553417]),
            (1, [7.239003439520237, 0, 0.114915806141710, 5.520828626111525]),
        ]),
        (np.array([[0, 1], [-1, 0]]), 0.4, 0, [
            (0, [0, np.tan(0.2) / 0.4]), (1, [-np.sin(0.4) / 0.4, 0]), (0, [0, np.tan(0.2) / 0.4]),
        ]),
    ],
)  # fmt: skip
def test_esr_finds_the_printed_shears(matrix, dt, pivot, shears):
    n = len(matrix)
    equation = sc.equation("transport", matrix=matrix)
    plan = sc.Propagator(equation, sc.Grid((16,) * n, 5), dt, method=sc.method("esr", pivot=pivot))
    assert plan.factors.residual < 1e-14
    for stage, (axis, row) in zip(plan.factors.stages, shears, strict=True):
        np.testing.assert_allclose(-2 * terms(stage, n)[1].imag / dt, np.outer(row, np.eye(n)[axis]), atol=2e-12)


# The equation, the grid, Δt, the time that the paper takes out of the exponents, and the precision of its digits.
# Then the upper triangles of A and V⁽ʳ⁾, the diagonal of V⁽ˡ⁾, and the entries of L and U, row by row.
ESQM = {
    "magnetic 2-D": (
        ("magnetic_schrodinger", {"field": 1, "epsilon": 1 / 32}), sc.Grid((256, 256), 3 * np.pi), 0.3, 0.3 / 32, 2e-11,
        [0.503532819405421, -0.074439184790650, 0.503784060194312],
        [2.8800979009085, -19.0564313064080, 126.0886215088400], [128.9687194097432, -0.0000000000018],
        [-16.121089926218119], [15.761077688604765],
    ),
    "rotating": (
        ("gpe", {"beta": 0, "omega": -0.5}), sc.Grid((64, 64), 8), 1e-3, 1e-3, 5e-10,
        [0.499999979166481, 0.000249999948070, 0.499999979166811],
        [0.187500043056181, 0.000062500002332, 0.312500006345821], [0.312500037673140, 0.187500011883192],
        [0.500000041666386], [-0.499999916666976],
    ),
    "at rest": (
        ("gpe", {"beta": 0}), sc.Grid((64, 64), 8), 1e-3, 1e-3, 5e-10,
        [0.499999916666670, 0, 0.499999916666676],
        [0.250000020836539, 0, 0.250000020864292], [0.250000020830132, 0.250000020802363], [0], [0],
    ),
    "lattice": (
        ("gpe", {"beta": 0, "omega": 0.9, "gamma": (1.05, 0.95)}), sc.Grid((128, 128), 8), 1e-3, 1e-3, 5e-10,
        [0.500000110624718, -0.000449999864087, 0.500000127291716],
        [0.073125336336629, -0.000364499913716, 0.428124781225271], [0.478125137872035, 0.023124993175043],
        [-0.900000273000100], [0.899999484000032],
    ),
    "periodic 3-D": (
        ("periodic3d", {}), sc.Grid((96,) * 3, 8), 0.2, 0.2, 1e-12,
        [0.503369336514750, 0.092608728879667, -0.086577853155386,
         0.499175997238123, 0.090475411725230, 0.482430618251455],
        [0.765638127548775, 0.097739062052903, -0.244124321719139,
         1.408683914880933, 0.141925135897144, 3.535113753227984],
        [1.838313777101704, 1.405233579215994, 2.416160688906186],
        [0.957867410476376, -0.917880413070041, 1.133563918623215],
        [-1.132325985517193, 0.915677911046419, -0.957661219232001],
    ),
    "magnetic 3-D": (
        ("magnetic_schrodinger", {"field": (-2, -0.2, -4)}), sc.Grid((64,) * 3, 5), 0.1, 0.1, 1e-12,
        [0.506160069704187, 0.098840554692409, 0.001683128724191,
         0.508317718832811, 0.050167780151672, 0.501715861437068],
        [0.072891278447532, 0.242556937819776, -1.026420948565178,
         1.959142247295385, -0.046535665904951, 0.508102737430800],
        [2.025343613765655, 0.508168767491105, 0.000099459606977],
        [2.003434507092443, -0.099043028107977, 1.016569585390557],
        [-1.963756896350695, -0.099988990937417, -1.006635420674690],
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", ESQM)
def test_esqm_finds_the_printed_coefficients(case):
    (name, parameters), grid, dt, unit, precision, *printed = ESQM[case]
    factors = sc.Propagator(sc.equation(name, **parameters), grid, dt).factors
    assert (factors.method, factors.substeps) == ("esqm", 1)
    assert factors.residual < 1e-14
    n = grid.ndim
    P, R, S = np.array([terms(stage, n) for stage in factors.stages]).imag.swapaxes(0, 1) / unit
    shears, upper = 2 * R.sum(axis=0).T, np.triu_indices(n)
    found = S.sum(axis=0)[upper], P[0][upper], P[-1].diagonal()
    found += shears[np.tril_indices(n, -1)], shears[np.triu_indices(n, 1)]
    np.testing.assert_allclose(np.concatenate(found), np.concatenate(printed), rtol=0, atol=precision)


def test_the_periodic_trap_has_the_printed_strengths():
    np.testing.assert_allclose(trap_strengths(), [2.27017996551810, 2.53418020791380, 5.22286204879033], atol=1e-13)


@pytest.mark.parametrize("t", [0.1, 0.45])
def test_kinetic_uses_the_printed_formulas(t):
    (_, v), (xi, eta) = Symbol.variables(2)
    tanh, sinh, grown = np.tanh(t), np.sinh(t), np.exp(t)
    kfp = (t - tanh * (1 - sinh**2)) / 4 * xi**2 + sinh**2 * xi * eta + np.sinh(2 * t) / 2 * eta**2
    fp = (grown**2 + 2 * t + 3 - 4 * grown) * xi**2 - 8 * np.sinh(t / 2) ** 2 * xi * eta + (1 - grown**-2) * eta**2
    alpha, beta = np.sqrt((1 - 1 / grown) / grown) / 2, np.sqrt(grown - 1) / 2
    chirps = [-1j * alpha * v**2, -1j * beta * eta**2, 1j * beta * v**2, 1j * alpha * eta**2]
    printed = {
        "kfp": [tanh / 2 * v**2, 1j * tanh * v * xi, kfp, tanh / 2 * v**2],
        "fp": [*chirps, fp / 2, 1j * (grown - 1) * v * xi],
    }
    for name, symbols in printed.items():
        factors = sc.Propagator(sc.equation(name), sc.Grid((32, 64), (4, 8)), t, method="kinetic").factors
        assert factors.residual < 1e-14
        stages = [stage for stage in factors.stages if isinstance(stage, Factor) and set(stage.fourier) != {None}]
        for stage, symbol in zip(stages, symbols, strict=True):
            np.testing.assert_allclose(stage.matrix, symbol.matrix, atol=1e-14)


@pytest.mark.parametrize(
    ("name", "parameters", "n", "method", "count"),
    [
        ("gpe", {"beta": 5}, 1, None, 2),
        ("gpe", {"beta": 5, "omega": 0.5}, 2, None, 4),
        ("gpe", {"beta": 5, "omega": 0.5}, 2, "bw", 6),
        ("gpe", {"beta": 5, "omega": 0.5}, 2, "esr", 10),
        ("gpe", {"beta": np.cos, "omega": np.cos, "gamma": [np.exp, 1]}, 2, None, 4),
        ("periodic3d", {}, 3, None, 6),
        ("periodic3d", {}, 3, "esr", 16),
        ("periodic3d", {}, 3, "strang", 18),  # the paper says 15
        ("transport", {"matrix": PRINTED_3D}, 3, None, 6),
        ("transport", {"matrix": PRINTED_4D}, 4, None, 8),
        ("kfp", {}, 2, None, 2),
    ],
)
def test_a_step_takes_the_stated_number_of_transforms(name, parameters, n, method, count):
    plan = sc.Propagator(sc.equation(name, **parameters), sc.Grid((32,) * n, 8), 0.05, method=method)
    assert plan.fft_count == count


@pytest.mark.parametrize(("order", "count"), [(4, 24), (6, 44)])
def test_high_orders_merge_across_their_stages(order, count):
    equation = sc.equation("gpe", beta=5, omega=0.5)
    assert sc.Propagator(equation, sc.Grid((32, 32), 8), 0.05, order=order).fft_count == count
