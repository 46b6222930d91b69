# The paper's network: each method's error against the instrument's noise and the units' own.
alpha: 1.5
samples: 1e6
sweep:
  measurement_noise: [0, 1e-5, 1e-4, 1e-3]
noise_ratios: [0.3, 1, 3]
seeds: 4
methods: [signs, learned, filter]
output: results/sweep
