# A condensate, released off-centre with a vortex in it, orbits in a rotating trap.
#     splitcore run rotating_condensate.yaml && splitcore plot rotating_condensate.nc --vortices
# It takes a few seconds.
equation: {name: gpe, beta: 10, omega: 0.5}
grid: {shape: [192, 192], radius: 12}
initial: (x - 1 + i*y) * exp(-((x - 1)^2 + y^2) / 2) / sqrt(pi)
t_end: 1
dt: 2e-3
save_every: 1/8
