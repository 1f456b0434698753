"""The table and the plot."""

import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding
import matplotlib.pyplot as plt
import numpy as np

from benchmarks.scaling import PRIME_SIDES, SIDES
from benchmarks.timing import Row
from benchmarks.work_precision import TARGET, Curves


def line(row: Row) -> str:
    spread = f"{np.min(row.values):.3g} to {np.max(row.values):.3g}" if np.size(row.values) > 1 else ""
    target = f"≤ {row.most:.3g}" if row.most is not None else f"≥ {row.least:.3g}" if row.least is not None else ""
    verdict = "" if not target else "met" if row.met else "**missed**"
    return f"| {row.what} | {row.median:.3g} | {spread} | {target} | {verdict} | {row.note} |"


def write_table(sections: dict[str, list[Row]], path: Path) -> None:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "pyfftw", "pygpe"))
    lines = [
        "# Benchmark",
        "",
        "Written by `make bench`; [performance.md](performance.md) gives the method.",
        f"Machine: {os.cpu_count()} cores, {platform.machine()} ({llvmlite.binding.get_host_cpu_name()}), "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}.",
        "",
        "![Ratios to FFTW, time per point against size, and time against error](benchmark.png)",
        "",
        "| | median | range | target | | note |",
        "|---|---|---|---|---|---|",
    ]
    for title, rows in sections.items():
        lines += [f"| **{title}** | | | | | |", *map(line, rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_plot(ratios: list[Row], per_point: dict[int, Any], curves: Curves, path: Path) -> None:
    figure, axes = plt.subplot_mosaic("ab;ac", figsize=(11, 7.5), layout="constrained")
    _ratios(axes["a"], ratios)
    _growth(axes["b"], per_point)
    _work_precision(axes["c"], curves)
    figure.savefig(path, dpi=100)


def _ratios(axes: Any, rows: list[Row]) -> None:
    medians = np.array([row.median for row in rows])
    spread = np.abs(np.array([np.percentile(row.values, [25, 75]) for row in rows]).T - medians)
    axes.barh([row.what for row in rows], medians, xerr=spread, color="#7fb2d6", label="median and quartiles")
    axes.plot([row.most for row in rows], range(len(rows)), "|", color="#d55e00", ms=16, mew=2, label="target")
    axes.set(xlabel="our whole step / FFTW's transforms alone", title="One thread", ylim=(len(rows) + 1, -1))
    axes.legend(loc="lower right", ncols=2, frameon=False)


def _growth(axes: Any, per_point: dict[int, Any]) -> None:
    for sides, style, name in ((SIDES, "o-", "sides of small primes"), (PRIME_SIDES, "s", "prime sides")):
        axes.plot(sides, [np.median(per_point[side]) for side in sides], style, label=name)
    axes.plot(SIDES, np.median(per_point[SIDES[0]]) * np.log(SIDES) / np.log(SIDES[0]), "k:", label="log N")
    axes.set(xlabel="points per side", ylabel="ns per point and step", title="3-D GPE", ylim=(0, None))
    axes.legend(frameon=False)


def _work_precision(axes: Any, curves: Curves) -> None:
    for name, (errors, times) in curves.items():
        axes.loglog(np.median(times, axis=1), errors, "o-", ms=4, label=name)
    axes.axhline(TARGET, color="k", linestyle=":")
    axes.set(xlabel="seconds", ylabel="relative L² error at t = 1", title="Rotating anisotropic GPE, 192²")
    axes.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3)
