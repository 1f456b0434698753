title: Rotating condensate, shifted from the centre of its trap
setup:
  equation: {name: gpe, beta: 100, omega: -0.5}
  grid: {shape: [256, 256], radius: 8}
  shift: [1, 1]
  dt: 0.001
  t_end: 13  # a little over 4π
  sample_every: 0.05
runs:
  ground_still: {task: ground, equation: {omega: 0}}
  ground_strong: {task: ground}
  ground_weak: {task: ground, equation: {beta: 5}}
  still: {start: ground_still, equation: {omega: 0}}
  rotating: {start: ground_strong}
  strong: &convergence
    task: converge
    start: ground_strong
    t_end: 1
    vary:
      datum: [shifted, generic]
      method: [esqm, esr, bw]
      dt: [0.02, 0.01, 0.005, 0.0025]
  weak:
    <<: *convergence
    start: ground_weak
    equation: {beta: 5}
  # Long steps shed faint waves, which reach the edge of the printed box and spoil the conservation of Lz.
  ground_wide: {task: ground, grid: &wide {shape: [512, 512], radius: 16}}
  wide:
    <<: *convergence
    start: ground_wide
    grid: *wide
    vary:
      datum: [shifted]
      method: [esqm, esr]
      dt: [0.02, 0.01, 0.005, 0.0025]
  cost:
    task: cost
    timed: true
    grid: {shape: [512, 512]}
    sizes: [64, 128, 256]
    methods: [esqm, bw, esr]
    steps: 100
    repeats: 5
    seconds: 0.2
expected:
  esqm_order: not reproduced
  momentum: reproduced with a stated correction
quick:
  setup:
    grid: {shape: [64, 64]}
    sample_every: 0.1
  runs:
    strong: &short
      t_end: 0.4
      vary: {dt: [0.02, 0.01, 0.005]}
    weak: *short
    ground_wide: {grid: &small {shape: [80, 80], radius: 10}}
    wide: {<<: *short, grid: *small}
    cost: {grid: {shape: [64, 64]}, sizes: [16, 32], repeats: 2, seconds: 0.05}
  expected:  # beyond the reach of the quick settings
    momentum_history: not reproduced
    bw_momentum: not reproduced
    momentum: not reproduced
