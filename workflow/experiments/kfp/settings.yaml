title: Kramer–Fokker–Planck
setup:
  equation: {name: kfp}
  grid: {shape: [199, 199], radius: [4, 15]}
runs:
  noise: {dt: 0.1, t_end: 100, save_at: [0.2, 1], sample_every: 0.5, seed: 1912}
  halving:
    task: halving
    vary:
      datum: [maxwellian, gaussian]
      method: [kinetic, strang]
      dt: [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001]
quick:
  setup:
    grid: {shape: [48, 64], radius: [8, 9]}
  runs:
    halving:
      vary: {dt: [0.1, 0.03, 0.01]}
