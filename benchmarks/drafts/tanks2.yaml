# Cycle the second of two tanks between two levels. Cubic metres a second beside metres.
parameters: {area: 0.0154, pipe: 1e-4, drain: 8e-5}
states:
  h1: {range: [0.02, 0.6], noise: 0.002}
  h2: {range: [0.02, 0.6], noise: 0.002}
inputs:
  pump: {range: [0, 1e-4]}
dynamics:
  h1: (pump - pipe*sqrt(h1))/area
  h2: (pipe*sqrt(h1) - drain*sqrt(h2))/area
period: 1
regions:
  low: {h2: [0.1, 0.13]}
  high: {h2: [0.4, 0.43]}
initial: {h1: [0.1, 0.12], h2: [0.2, 0.22]}
specification: G F low & G F high
