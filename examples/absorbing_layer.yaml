# A wave packet meets a barrier. Part of it tunnels and part is reflected, and both parts vanish into a complex
# potential before they reach the edge of the box. The cosine makes that layer smooth across the edge.
#     splitcore run absorbing_layer.yaml && splitcore plot absorbing_layer.nc --time 6
# It takes a few seconds.
equation:
  name: schrodinger
  potential: 8 * sech(2*x)^2 - 20*i * exp(-(cos(pi * x / 120) / 0.3)^2)
grid: {shape: [1024], radius: 60}
initial: exp(-(x + 12)^2 / 8 + 4*i*x) / (4*pi)^(1/4)
t_end: 16
dt: 4e-3
save_every: 0.1
observe: [mass]
