# The study of Bagaipo and Restrepo, with their coupling, their noise and their random search.
strength: 0.0477
mismatch: [{parameter: kappa, values: [4e-6, -1e-6, 2e-6, -6e-6, -2e-6]}]
noise_ratios: [0, 1.678]
seeds: 24  # with noise, single experiments scatter widely
sampling_region: [0.4, 0.6]
methods: [signs]
sign_search: random
output: results/paper
