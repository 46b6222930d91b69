# Every key is optional. These are the defaults, which give the paper's study.

system: circle          # or the maps logistic, henon, ikeda; the flows rossler, lorenz, chua,
                        # colpitts, duffing, hindmarsh_rose; or formulas as below
parameters: {}          # nominal values in place of the system's own
network: all_to_all     # ring, star, path, one_way, or a file
# nodes: 5              # left out, a recording has as many as it has channels
strength: auto          # the coupling g; auto finds one that bursts
protocol: bubbling      # or blowout, where bursts are too rare

# Left out, the mismatch is the paper's for five circle maps, and seeded draws otherwise.
# mismatch:
#   - {parameter: kappa, values: [4e-6, -1e-6, 2e-6, -6e-6, -2e-6]}
#   - {parameter: omega, spread: 3e-6}

noise_ratios: [0, 0.3, 1, 1.678, 3, 10]   # dynamical noise over the mismatch's spread
measurement_noise: 0
seeds: 8                # experiments at each ratio
bursts: 1000            # usable bursts in each
sampling_region: auto   # or [low, high] in the largest deviation
max_period: 4           # of the periodic orbits that are sought
methods: auto           # or some of [signs, pca, gain, learned, filter]
output: results

# Your own system, in place of the name above:
# system:
#   parameters: {a: 1.4, b: 0.3}
#   map: {x: 1 - a*x^2 + y, y: b*x}     # flow: for differential equations
#   coupling: {x: 1 - a*x^2 + y}
#   start: {x: 0.1, y: 0.1}

# Your own measurements, in place of simulations:
# recordings: [scope.csv]
