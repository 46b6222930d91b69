# The paper's network, synchronized and then released again and again.
protocol: blowout
noise_ratios: [0, 0.3, 1.678]
seeds: 4
output: results/blowout
