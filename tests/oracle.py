"""Answers that owe nothing to splitting: Gaussians under any quadratic symbol, and the method of lines."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm


@dataclass(frozen=True)
class Gaussian:
    """u = exp(−½xᵀAx + bᵀx + g)."""

    A: np.ndarray
    b: np.ndarray
    g: complex = 0

    def __call__(self, *x):
        n = len(x)
        quadratic = sum(self.A[i, j] * x[i] * x[j] for i in range(n) for j in range(n))
        return np.exp(-quadratic / 2 + sum(self.b[j] * x[j] for j in range(n)) + self.g)

    def evolved(self, t_end, Q, Y=0, c=0, t_start=0):
        """Under ∂ₜu = −pʷu, p = XᵀQX + YᵀX + c. Each of Q, Y and c may be a function of t."""
        n = len(self.b)

        def slope(t, state):
            q, linear, constant = (np.asarray(v(t) if callable(v) else v, complex) for v in (Q, Y, c))
            q = (q + q.T) / 2
            P, R, S = q[:n, :n], q[:n, n:], q[n:, n:]
            y, z = np.split(linear * np.ones(2 * n), 2)
            A, b = state[: n * n].reshape(n, n), state[n * n : -1]
            dA = 2 * P + 2j * (R @ A + A @ R.T) - 2 * A @ S @ A
            db = 2j * R @ b - 2 * A @ S @ b - y - 1j * A @ z
            dg = 1j * np.trace(R) + b @ S @ b - np.trace(S @ A) + 1j * z @ b - constant
            return np.r_[dA.ravel(), db, dg]

        start = np.r_[self.A.ravel(), self.b, self.g].astype(complex)
        end = solve_ivp(slope, (t_start, t_end), start, "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
        return Gaussian(end[: n * n].reshape(n, n), end[n * n : -1], end[-1])


def blob(n, real=False, center=0):
    """Off-centre and anisotropic; unless real, also moving and chirped."""
    A = (np.diag([1.2, 0.9, 1.05, 1.1]) + 0.1 * (1 - np.eye(4)))[:n, :n]
    x0 = np.array([0.5, -0.3, 0.2, 0.1])[:n] + center
    if real:
        return Gaussian(A, A @ x0, -x0 @ A @ x0 / 2)
    A = A + 0.1j * np.eye(n)
    return Gaussian(A, A @ x0 + 1j * np.array([0.3, 0.4, -0.2, 0.1])[:n], -x0 @ A @ x0 / 2)


def hamiltonian(B, V, inverse_mass=1):
    """The Q of i∂ₜψ = ½ξᵀ(inverse_mass)ξ + (Bx)·ξ + xᵀVx."""
    B, V = np.asarray(B, float), np.asarray(V, float)
    return 1j * np.block([[V, B.T / 2], [B / 2, np.eye(len(B)) * inverse_mass / 2]])


def rotating_trap(omega, gamma):
    B = np.zeros((len(gamma), len(gamma)))
    if omega:
        B[0, 1], B[1, 0] = omega, -omega
    return hamiltonian(B, np.diag(np.square(gamma)) / 2)


def random_symbol(rng, n, kind):
    """Q, Y and c of a "hamiltonian", a "schrodinger" or a "real" equation. Some entries are zero, and some tiny."""

    def entries(*shape):
        return rng.uniform(-1, 1, shape) * rng.choice([1, 1, 1, 1, 0, 1e-9], shape)

    if kind == "real":
        killing, drift, diffusion = entries(3, n, n) / 2
        Q = np.block([[killing @ killing.T, 0.5j * drift], [0.5j * drift.T, diffusion @ diffusion.T]])
        return Q, np.r_[entries(n) / 2, 1j * entries(n)], entries(1)[0]
    H = entries(2 * n, 2 * n) / 2
    if kind == "schrodinger":
        H[n:, n:] = np.diag(rng.uniform(0.2, 0.7, n)) + entries(n, n) / 10
    return 0.5j * (H + H.T), 1j * entries(2 * n), complex(*entries(2))


def transported(f0, M, t, grid):
    """f₀(expm(tM)x) on a grid."""
    return f0(*(sum(c * x for c, x in zip(row, grid.mesh(), strict=True)) for row in expm(t * np.array(M, float))))


def method_of_lines(grid, psi, t_end, pointwise, omega=lambda t: 0, t_start=0):
    """i∂ₜψ = −½Δψ − Ω(t)L₃ψ + pointwise(t, ψ), by spectral derivatives and DOP853."""
    x = grid.mesh()
    k = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(len(a), a[1] - a[0]) for a in grid.axes), indexing="ij", sparse=True)
    axes = tuple(range(-len(x), 0))

    def slope(t, flat):
        u = flat.reshape(psi.shape)
        modes = np.fft.fftn(u, axes=axes)
        h = np.fft.ifftn(sum(each**2 for each in k) / 2 * modes, axes=axes) + pointwise(t, u)
        if omega(t):
            xi = [np.fft.ifftn(each * modes, axes=axes) for each in k[:2]]
            h -= omega(t) * (x[0] * xi[1] - x[1] * xi[0])
        return -1j * h.ravel()

    start = psi.astype(complex).ravel()
    run = solve_ivp(slope, (t_start, t_end), start, "DOP853", rtol=3e-14, atol=1e-15, t_eval=[t_end])
    return run.y[:, -1].reshape(psi.shape)


def distance(u, exact):
    """The largest difference, relative to the largest value."""
    return np.abs(np.asarray(u) - exact).max() / np.abs(exact).max()
