title: Vortex lattice in a deformed trap
setup:
  equation: {name: gpe, beta: 1000, omega: 0.9}
  grid: {shape: [128, 128], radius: 8}
  gamma: [1.05, 0.95]  # the trap from t = 0 on
  dt: 0.001
  t_end: 4
  save_at: [1.5, 3]
  sample_every: 0.025
runs:
  ground_printed: {task: ground}
  printed: {start: ground_printed}
  # The cloud is wider than the printed box.
  ground_wide: {task: ground, grid: &wide {shape: [256, 256], radius: 12}}
  wide: {start: ground_wide, grid: *wide}
expected:
  lattice: reproduced with a stated correction
  energy: reproduced with a stated correction
  energy_formula: reproduced with a stated correction
quick:
  setup:
    equation: {beta: 100}
    grid: {shape: [32, 32], radius: 4.5}
    sample_every: 0.1
  runs:  # slower rotation makes the search short
    ground_printed: {equation: {omega: 0.5}}
    ground_wide: {equation: {omega: 0.5}, grid: &small {shape: [64, 64], radius: 8}}
    wide: {grid: *small}
  expected:  # beyond the reach of the quick settings
    lattice: not reproduced
