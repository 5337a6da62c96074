# FitzHugh and Nagumo's neuron, biased so that it fires: a weak current must silence it.
states:
  v: {range: [-2.5, 2.5], noise: 0.01}
  recovery: {range: [-1, 2.2], noise: 0.01}
inputs:
  current: {range: [-0.15, 0.15]}
disturbances:
  bias: {range: [0.48, 0.52]}
dynamics:
  v: v - v^3/3 - recovery + bias + current
  recovery: 0.08*(v + 0.7 - 0.8*recovery)
period: 0.1
delay: 0.02
initial: {v: [-2, 2], recovery: [-0.3, 1.5]}
specification: F G (-1.1 <= v <= -0.6)
