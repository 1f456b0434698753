title: Transport in 3-D
setup:
  equation:
    name: transport
    matrix: [[0, -0.36, -0.679], [0.36, 0, -0.758], [0.679, 0.758, 0]]
  grid: {shape: [64, 64, 64], radius: 2}  # the paper gives no radius
  dt: 0.3
  t_end: 30
  beta: 0.06
  pivot: 2  # x₃, as printed
  tolerance: 1.0e-13  # FINUFFT's
runs:
  printed:
    vary: {method: [esr, strang, nufft]}
  corrected:  # the matrix that the printed shears belong to
    equation:
      matrix: [[0, -0.036, -0.679], [0.036, 0, -0.758], [0.679, 0.758, 0]]
    vary: {method: [esr, strang]}
  cost:
    task: cost
    timed: true
    grid: {shape: [96, 96, 96]}
    sizes: [24, 32, 48, 64]
    methods: [esr, strang, nufft]
    loose_tolerance: 1.0e-6
    steps: 100
    repeats: 5
    seconds: 0.15
expected:
  shears: reproduced with a stated correction
quick:
  setup:
    grid: {shape: [40, 40, 40], radius: 2.8}
    beta: 0.22
    tolerance: 1.0e-3
  runs:
    cost: {grid: {shape: [16, 16, 16]}, loose_tolerance: 1.0e-2, sizes: [8, 12], repeats: 2, seconds: 0.02}
  expected:  # beyond the reach of the quick settings
    nufft_error: not reproduced
