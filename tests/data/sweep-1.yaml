version: 1
equation: {name: gpe, beta: 0}
grid: {shape: [48], radius: 8}
initial: exp(-(x - 1)^2 / 2)
t_end: 1
observe: [mass, center]
backend: reference
sweep: {equation.gamma: [1.1], dt: [1/2, 1/3]}
