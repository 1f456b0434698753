title: Magnetic Schrödinger equation in 3-D
setup:
  equation: {name: magnetic_schrodinger, field: [-2, -0.2, -4]}  # A = x × B is the field −2B
  grid: {shape: [64, 64, 64], radius: 5}
  t_end: 1
runs:
  printed:
    vary:
      alpha: [0.1, 0.01]
      method: [esqm, esr, strang]
      dt: [0.1, 0.05, 0.025, 0.0125]
quick:
  setup:
    grid: {shape: [32, 32, 32]}
  runs:
    printed:
      vary: {dt: [0.1, 0.05]}
