# The paper's study, seen through a noisy instrument. Every key is optional, and all but
# measurement_noise and seeds are at their defaults. A --configfile inherits what it leaves out.

system: circle          # or the maps logistic, henon, ikeda; the flows rossler, lorenz, chua,
                        # colpitts, duffing, hindmarsh_rose, mackey_glass, optoelectronic; or formulas
parameters: {}          # nominal values in place of the system's own
# network: all_to_all   # ring, star, path, one_way, chain, directed_ring, a file, or a random one
                        # such as {kind: watts_strogatz, k: 4, p: 0.3}; for a recording, unknown
# nodes: 5              # left out, a recording has as many as it has channels
strength: auto          # the coupling g; auto finds one that bursts, and best the most telling
# alpha: 1.5            # in place of strength: α of the slowest mode
protocol: bubbling      # or blowout, where bursts are too rare

# Left out, the mismatch is the paper's for five circle maps, and seeded draws otherwise.
# mismatch:
#   - {parameter: kappa, values: [4e-6, -1e-6, 2e-6, -6e-6, -2e-6]}
#   - {parameter: omega, spread: 3e-6}

noise_ratios: [0, 0.3, 1, 1.678, 3, 10]   # dynamical noise over the mismatch's spread
measurement_noise: 1e-3 # hides the deviations between bursts, as the paper assumes; by default 0
seeds: 4                # experiments at each ratio; by default 8
bursts: 1000            # usable bursts in each
# samples: 1e6          # in place of bursts: a record of fixed length
sampling_region: auto   # or linear, or [low, high] in the largest deviation
max_period: 4           # of the periodic orbits that are sought
methods: auto           # or some of [signs, pca, gain, learned, filter]
output: results

# Every combination of these, in one run:
# sweep:
#   measurement_noise: [0, 1e-4, 1e-3]
#   nodes: [3, 5, 10]

# Your own method, to be listed under methods:
# estimators: {mine: my_method.py}

# Your own system, in place of the name above:
# system:
#   parameters: {a: 1.4, b: 0.3}
#   map: {x: 1 - a*x^2 + y, y: b*x}     # flow: for differential equations
#   coupling: {x: 1 - a*x^2 + y}
#   start: {x: 0.1, y: 0.1}

# Your own measurements, in place of simulations:
# recordings: [scope.csv]
