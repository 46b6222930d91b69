# Five Chua circuits, given by formulas and coupled through the first capacitor.
system:
  parameters: {alpha: 10, beta: 14.87, m0: -1.27, m1: -0.68}
  flow:
    x: alpha*(y - x - m1*x - (m0 - m1)*(abs(x + 1) - abs(x - 1))/2)
    y: x - y + z
    z: -beta*y
  coupling: {x: x}
  start: {x: 0.7, y: 0, z: 0}
mismatch: [{parameter: beta, spread: 1e-4}]
protocol: blowout
noise_ratios: [0, 0.3]
bursts: 200
seeds: 4
output: results/chua
