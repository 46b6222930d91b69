# Five Mackey–Glass circuits, which share their delayed feedback.
system: mackey_glass
mismatch: [{parameter: beta, spread: 1e-6}]
noise_ratios: [0, 0.3]
measurement_noise: 0
bursts: 100
seeds: 2
output: results/mackey_glass
