title: Magnetic Schrödinger equation in 2-D
setup:
  equation: {name: magnetic_schrodinger, field: 1, epsilon: 0.03125}
  grid: {shape: [256, 256], radius: 9.42477796076938}  # 3π
  dt: 0.3
  t_end: 300
  sample_every: 1.5
runs:
  printed:
    vary: {method: [esqm, esr, strang]}
  resolved:  # the printed grid is too coarse for the datum
    grid: {shape: [512, 512]}
    vary: {method: [esqm, esr, strang]}
expected:
  exact: reproduced with a stated correction
  esqm_energy: reproduced with a stated correction
quick:
  setup:
    grid: {shape: [112, 112], radius: 4.2}
    t_end: 45
  runs:
    resolved: {grid: {shape: [224, 224]}}
  expected:  # beyond the reach of the quick settings
    esr_tilt: not reproduced
