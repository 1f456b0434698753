"""Random Schrödinger problems on a line, and their solutions by plain NumPy, which owe nothing to splitcore."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.fft
from scipy.special import erf

from benchmarks.timing import distance

Function = Callable[[Any], Any]

FINE_SPACING, WIDE_RADIUS, FINE_STEP = 1 / 32, 32, 1e-3
KINDS = ("smooth", "barrier", "wall", "lattice", "nonlinear", "driven", "pulse", "absorber")


@dataclass(frozen=True)
class Problem:
    """i∂ₜψ = −½ψ″ + (trap·x² + potential(x) + drive(t)·shape(x) + β|ψ|²)ψ"""

    kind: str
    initial: Function
    t_end: float
    trap: float
    potential: Function
    beta: float = 0.0
    drive: Function | None = None
    shape: Function = np.sin
    cuts: tuple[float, ...] = ()  # the times between which a pulse acts

    def total_potential(self) -> Callable[..., Any]:
        if (drive := self.drive) is None:
            return self.potential
        return lambda x, t: self.potential(x) + drive(t) * self.shape(x)


def random_problem(seed: int) -> Problem:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    centre, width, speed = rng.uniform(-2, 1), between(0.6, 1.4), between(0.3, 5)
    place, reach, height, number = rng.uniform(0, 2), between(0.6, 2), between(0.3, 10), between(0.5, 2)
    given: dict[str, Any] = {
        "initial": lambda x: np.exp(-(((x - centre) / width) ** 2) / 2 + 1j * speed * x) / math.sqrt(width),
        "t_end": between(0.5, 3),
        "trap": between(0.1, 2),
        "potential": lambda x: height * np.exp(-(((x - place) / reach) ** 2)) * np.cos(number * x),
        "beta": rng.choice([0, 0, 1, -1]) * between(0.1, 2),
    }
    if kind == "barrier":
        thickness, area = between(0.08, 0.6), between(0.3, 8)
        given["potential"] = lambda x: area / thickness * np.exp(-(((x - place - 1) / thickness) ** 2))
    elif kind == "wall":
        steepness, top = between(0.15, 0.6), between(30, 600)
        given["potential"] = lambda x: top * (1 + erf((x - place - 4) / steepness)) / 2 * (x < 28)
    elif kind == "lattice":
        depth, wavenumber = between(2, 100), between(1, 6)
        given |= {"potential": lambda x: depth * np.cos(wavenumber * x + place) ** 2, "t_end": between(0.1, 1)}
    elif kind == "nonlinear":
        given["beta"] = rng.choice([between(2, 40), -between(1, 4)])
    elif kind == "driven":
        strength, period = between(0.3, 10), rng.choice([between(0.02, 2), 0.1, 0.05])
        given["drive"] = lambda t: strength * np.cos(2 * np.pi * t / period)
    elif kind == "pulse":
        when, length, kick = rng.uniform(0.2, 0.8) * given["t_end"], between(1e-3, 0.03), between(0.3, 4)
        if rng.random() < 0.5:
            given |= {"drive": lambda t: kick / length * ((when < t) & (t < when + length))}
            given["cuts"] = when, when + length
        else:
            given |= {"drive": lambda t: kick / length * np.exp(-(((t - when) / (length / 2)) ** 2))}
            given["cuts"] = when - 3 * length, when + 3 * length
    elif kind == "absorber":
        given["potential"] = lambda x: (1 - 1j) * height * np.exp(-(((x - place - 2) / reach) ** 2)) / 3
    return Problem(kind, **given)


def points(radius: float, spacing: float, centre: float = 0) -> Any:
    return centre - radius + spacing * np.arange(round(2 * radius / spacing))


def solution(problem: Problem, x: Any) -> tuple[Any, float]:
    """The last field on these points, extrapolated from two runs of Strang's method; and how far the two differ."""
    coarse, fine = (_strang(problem, x, division) for division in (1, 2))
    return (4 * fine - coarse) / 3, distance(coarse, fine)


def _strang(problem: Problem, x: Any, division: int) -> Any:
    u, k = problem.initial(x), 2 * np.pi * scipy.fft.fftfreq(len(x), x[1] - x[0])
    fixed, shape = problem.trap * x**2 + problem.potential(x), problem.shape(x)
    for start, end in pairwise([0, *np.clip(problem.cuts, 0, problem.t_end), problem.t_end]):
        count = division * max(100, math.ceil((end - start) / FINE_STEP))
        dt = (end - start) / count
        half_drift, half_kick = np.exp(-0.25j * dt * k**2), np.exp(-0.5j * dt * fixed)
        modes = scipy.fft.fft(u)
        for step in range(count):
            u = scipy.fft.ifft(half_drift * modes) * half_kick
            if problem.drive is not None or problem.beta:
                drive = 0 if problem.drive is None else problem.drive(start + (step + 0.5) * dt)
                u *= np.exp(-1j * dt * (drive * shape + problem.beta * (u.real**2 + u.imag**2)))
            modes = half_drift * scipy.fft.fft(u * half_kick)
        u = scipy.fft.ifft(modes)
    return u
