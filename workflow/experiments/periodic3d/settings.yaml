title: Schrödinger equation of period 360 in 3-D
setup:
  equation: {name: periodic3d}
  grid: {shape: [96, 96, 96], radius: 8}
  dt: 0.2
  t_end: 720
  save_at: [180, 360]
  sample_every: 1
runs:
  esqm: {method: esqm}
  strang: {method: strang}
  fitted:  # on the printed box the momenta outrun the grid
    method: esqm
    fit_to: 1.0e-13  # the level that the paper reports
    sample_every: 2
expected:
  period: reproduced with a stated correction
  half_period: reproduced with a stated correction
  strang_fft_count: not reproduced
quick:
  setup:
    grid: {shape: [24, 24, 24], radius: 4}
    sample_every: 4
  runs:
    fitted: {fit_to: 1.0e-3, t_end: 368, sample_every: 4}
  expected:  # beyond the reach of the quick settings
    period: not reproduced
    half_period: not reproduced
    energy: not reproduced
    energy_from_grid: not reproduced
    slices: not reproduced
