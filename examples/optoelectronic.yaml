# Two optoelectronic loops that share their light, as a lab would record them.
system: optoelectronic
nodes: 2
strength: 0.4
mismatch: [{parameter: beta, values: [0.02, -0.02]}, {parameter: phi, values: [-0.005, 0.005]}]
sampling_interval: 0.15
samples: 60000
noise_ratios: [0.05]
measurement_noise: 0.002
instrument: {variables: [x], bits: 12, gain: 0.01, offset: 0.01}
seeds: 4
output: results/optoelectronic
