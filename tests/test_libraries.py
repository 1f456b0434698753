"""What the libraries under splitcore do with shared plans, with forks, and with their own settings."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import splitcore as sc

# Its own process, since the forks of a test runner would inherit the runner's threads.
ROTATION = """
import faulthandler, multiprocessing, threading
import numpy as np, splitcore as sc
from splitcore import machine

machine.usable_cores = lambda: 2
grid = sc.Grid((384, 320), (9, 8))
x, y = grid.mesh()

def turned(t):
    return np.exp(-(x * np.cos(t) + y * np.sin(t) - 1) ** 2 - 2 * (y * np.cos(t) - x * np.sin(t) + 0.5) ** 2)

def propagator(**options):
    return sc.Propagator(sc.equation("transport", matrix=[[0, 1], [-1, 0]]), grid, 0.3, threads=2, **options)

def check(rotation):
    assert abs(rotation.advance(turned(0)) - turned(0.3)).max() < 1e-10

def in_a_fork(job):
    def guarded():
        faulthandler.dump_traceback_later(60, exit=True)
        job()

    child = multiprocessing.get_context("fork").Process(target=guarded)
    child.start()
    child.join()
    assert child.exitcode == 0
"""

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


def run(script, **environment):
    """The warnings of a script that must succeed."""
    command = [sys.executable, "-c", ROTATION + script]
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stderr


def test_threads_that_share_a_nufft_plan_each_get_their_own_answer():
    grid = sc.Grid((128, 112), (9, 8))
    x, y = grid.mesh()
    shear = sc.Propagator(sc.equation("transport", matrix=[[0, 1], [0, 0]]), grid, 0.05, method="nufft", threads=1)
    centres = np.linspace(-1, 1, 8)
    shear.advance(np.exp(-(x**2) - y**2))  # makes the one plan
    with ThreadPoolExecutor(4) as pool:
        fields = list(pool.map(lambda c: shear.advance(np.exp(-((x - c) ** 2) - (y - 0.5) ** 2), 10), centres))
    for c, field in zip(centres, fields, strict=True):
        np.testing.assert_allclose(field, np.exp(-((x + 0.5 * y - c) ** 2) - (y - 0.5) ** 2), rtol=0, atol=1e-10)


@pytest.mark.slow
@needs_fork
def test_old_and_new_propagators_work_in_a_fork_after_the_parent_has_used_threads():
    run("""
for options in {"method": "nufft"}, {"backend": "fused"}, {"backend": "reference"}:
    inherited = propagator(**options)
    check(inherited)
    in_a_fork(lambda: (check(inherited), check(propagator(**options))))
    check(inherited)
""")


@pytest.mark.slow
@needs_fork
def test_a_fork_made_while_the_kernel_is_busy_gets_threads_of_its_own():
    run("""
from splitcore.execution.fused import workspace

inherited, compiled = propagator(), workspace.kernel
check(inherited)
busy, forked = threading.Event(), threading.Event()
workspace.kernel = lambda: lambda *arguments: (busy.set(), forked.wait())
threading.Thread(target=inherited.advance, args=[turned(0)]).start()
busy.wait()

def job():
    workspace.kernel = compiled
    check(inherited)
    assert threading.active_count() == 2

try:
    in_a_fork(job)
finally:
    forked.set()
""")


@pytest.mark.slow
def test_without_numbas_compiler_the_reference_backend_steps_in_and_says_so():
    script = """
check(propagator())
result = sc.solve(sc.equation("transport", matrix=[[0, 1], [-1, 0]]), grid, turned(0), t_end=0.3, dt=0.3)
assert result.attrs["backend"] == "reference"
"""
    assert "UserWarning: NUMBA_DISABLE_JIT is set" in run(script, NUMBA_DISABLE_JIT="1")


def test_without_numbas_compiler_a_named_backend_is_never_exchanged(monkeypatch, recwarn):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    problem = sc.equation("gpe", beta=1), sc.Grid((16, 12), 5), 0.1
    sc.Propagator(*problem, backend="reference")
    with pytest.raises(sc.InputError, match=r"NUMBA_DISABLE_JIT is set.*unset it, or choose the backend 'reference'"):
        sc.Propagator(*problem, backend="fused")
    assert not [warning for warning in recwarn if warning.category is UserWarning]
