title: Fokker–Planck
setup:
  equation: {name: fp}
  grid: {shape: [27, 181], radius: [3.141592653589793, 7]}
  dt: 0.1
  t_end: 20
runs:
  relaxation: {}
quick:
  setup:
    grid: {shape: [9, 64]}
