# A cigar of atoms starts in the ground state of a tight trap. The trap is loosened at once, so the cloud breathes,
# and at t = 5 the interactions are halved.
#     splitcore run trap_quench.yaml && splitcore plot trap_quench.nc
# It takes a few seconds.
equation:
  name: gpe
  gamma: 1
  beta: 20 - 10 * step(t - 5)
grid: {shape: [256], radius: 14}
initial: {ground_state: {gamma: 1.5}}
t_end: 10
dt: 2e-3
save_every: 0.1
observe: [mass, energy, width]
