title: Transport in 4-D
setup:
  equation:
    name: transport
    matrix: [[0, 1, -1.5, -3], [-1, 0, 2, 1], [1.5, -2, 0, 0], [3, -1, 0, 0]]
  grid: {shape: [47, 47, 47, 47], radius: 5}
  dt: 0.05
  t_end: 30
  sample_every: 0.65  # 13 steps, so that the samples do not lock on to the rotation
  center: [0, 0, 0, 0]
  sharpness: 1
  cut: -0.9574  # x₃ and x₄ of the slices
runs:
  esr: {method: esr, pivot: 1}  # x₂, as printed
  esr_best: {method: esr, pivot: 0}  # x₁, whose shears are half as large
  strang: {method: strang}
  # The printed datum is radial, so the exact solution never changes and doing nothing would pass.
  shifted_strang: &shifted
    method: strang
    center: [0.3, -0.2, -0.4, -0.4]
    sharpness: 1.5
    grid: {shape: [48, 48, 48, 48]}  # 47 is prime, which makes its transforms slow
  shifted_esr: {<<: *shifted, method: esr, pivot: 0}
  negated:  # the matrix that the printed shears belong to
    task: factors
    equation:
      matrix: [[0, -1, 1.5, 3], [1, 0, -2, -1], [-1.5, 2, 0, 0], [-3, 1, 0, 0]]
    pivot: 1
expected:
  shears: reproduced with a stated correction
  esr_error: reproduced with a stated correction
  strang_error: not reproduced
  strang_slice: not reproduced
  angular_velocity: not reproduced
  cut: reproduced with a stated correction
quick:
  setup:
    grid: &small {shape: [20, 20, 20, 20], radius: 4}
    t_end: 4
    sample_every: 0.25
  runs:
    shifted_strang: {grid: *small}
    shifted_esr: {grid: *small}
  expected:  # beyond the reach of the quick settings
    esr_error: not reproduced
    cut: not reproduced
