# What check-install and check-lowest share. Sourcing it clones the last commit to $source, in a folder that is
# removed on exit, so that neither a stale build/ nor an uncommitted file can slip into an installation.
set -euo pipefail
unset PYTHONPATH

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
source=$scratch/source
bin=$scratch/venv/bin
git clone --quiet "$(dirname "${BASH_SOURCE[0]}")/.." "$source"
export NUMBA_CACHE_DIR=$scratch/kernel

# Most modules of the libraries are never imported, so they are not compiled beforehand.
pip_install() {
    "$bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "$@"
}

# Use the installation as a user would, far from the sources, with an equation from a second package.
use_installation() {
    pip_install "$source/.ci/tiny-heat"
    mkdir "$scratch/empty"
    cd "$scratch/empty"

    "$bin/splitcore" --version
    "$bin/splitcore" run "$source/examples/rotating_condensate.yaml" -o gpe.nc
    "$bin/python" -m splitcore plot gpe.nc
    test -s gpe.png

    "$bin/splitcore" list > list.txt
    grep "The heat equation of a second package" list.txt
    cat > heat.yaml <<'END'
equation: {name: heat, diffusivity: 1/4}
grid: {shape: [96], radius: 12}
initial: exp(-(x - 1)^2)
t_end: 1
dt: 1/2
sweep: {equation.diffusivity: [1/8, 1/4]}
END
    "$bin/splitcore" run heat.yaml -o heat.nc
    "$bin/splitcore" sweep heat.yaml -o sweep.nc

    cat > shear.yaml <<'END'
equation: {name: transport, matrix: [[0, 1], [0, 0]]}
method: nufft
grid: {shape: [128, 96], radius: [10, 8]}
initial: exp(-(x - 1)^2 - (y + 1/2)^2)
t_end: 1/2
dt: 1/4
END
    "$bin/splitcore" run shear.yaml -o shear.nc
    sed 's|t_end: 1/2|t_end: 1|' shear.yaml > longer.yaml
    "$bin/splitcore" run longer.yaml -o shear.nc --resume

    "$bin/python" - <<'END'
import numpy as np
import splitcore as sc

for u in sc.load("heat.nc").u, sc.load("sweep.nc").u.sel(diffusivity=0.25):
    np.testing.assert_allclose(u[-1], np.exp(-((u.x1 - 1) ** 2) / 2) / np.sqrt(2), rtol=0, atol=1e-12)
u = sc.load("shear.nc").u.sel(time=1)
np.testing.assert_allclose(u, np.exp(-((u.x1 + u.x2 - 1) ** 2) - (u.x2 + 0.5) ** 2), rtol=0, atol=1e-10)
END
}
