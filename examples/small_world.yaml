# Thirty Rössler units on a small world. Few of its modes burst, and `filter` needs none to.
system: rossler
network: {kind: watts_strogatz, k: 6, p: 0.3, seed: 1}
nodes: 30
alpha: 0.3
mismatch: [{parameter: c, spread: 7e-3}]
measurement_noise: 0.01
instrument: {variables: [x]}
samples: 1e5
noise_ratios: [0.3]
seeds: 2
methods: [filter]
output: results/small_world
