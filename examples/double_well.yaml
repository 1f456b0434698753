# The levels of a double well. Below the barrier, at 4, they come in pairs that tunnelling splits. It takes seconds.
#   splitcore run double_well.yaml && splitcore plot double_well.nc
equation: {name: schrodinger, potential: (x^2 - 4)^2 / 4}
grid: {shape: [128], radius: 6}
eigenstates: {count: 7}
