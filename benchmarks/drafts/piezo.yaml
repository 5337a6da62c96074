# Step a lightly damped piezo stage by 8 micrometres, in metres.
parameters: {w: 2*pi*800, damping: 0.02, gain: 1e-7}
states:
  x: {range: [-2e-6, 1.2e-5], noise: 5e-9}
  v: {range: [-0.04, 0.04], noise: 5e-5}
inputs:
  volts: {range: [-20, 120]}
dynamics:
  x: v
  v: w^2*(gain*volts - x) - 2*damping*w*v
period: 1e-5
delay: 2e-6
regions:
  settled: {x: [7.9e-6, 8.1e-6]}
  no_overshoot: x <= 8.3e-6
initial: {x: [-1e-7, 1e-7], v: 0}
specification: G no_overshoot & F G settled
