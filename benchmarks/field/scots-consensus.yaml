# SCOTS in Kim's modular version, example consensus, examples/consensus/consensus.cc: six agents that
# drift apart come to agree. The source asks for all to be within 3 of one whole number, at cells' centres.
parameters: {gain: 0.1}
states:
  x1: {range: [0, 31]}
  x2: {range: [0, 31]}
  x3: {range: [0, 31]}
  x4: {range: [0, 31]}
  x5: {range: [0, 31]}
  x6: {range: [0, 31]}
inputs:
  u1: {range: [-2, 2], step: 1}
  u2: {range: [-2, 2], step: 1}
  u3: {range: [-2, 2], step: 1}
  u4: {range: [-2, 2], step: 1}
  u5: {range: [-2, 2], step: 1}
  u6: {range: [-2, 2], step: 1}
definitions:
  mean: (x1 + x2 + x3 + x4 + x5 + x6)/6
update:
  x1: 31/(1 + exp(-0.2*(x1 + u1 + gain*(x1 - mean) - 15.5)))
  x2: 31/(1 + exp(-0.2*(x2 + u2 + gain*(x2 - mean) - 15.5)))
  x3: 31/(1 + exp(-0.2*(x3 + u3 + gain*(x3 - mean) - 15.5)))
  x4: 31/(1 + exp(-0.2*(x4 + u4 + gain*(x4 - mean) - 15.5)))
  x5: 31/(1 + exp(-0.2*(x5 + u5 + gain*(x5 - mean) - 15.5)))
  x6: 31/(1 + exp(-0.2*(x6 + u6 + gain*(x6 - mean) - 15.5)))
period: 1
regions:
  agreed: max(x1, x2, x3, x4, x5, x6) - min(x1, x2, x3, x4, x5, x6) <= 6
initial: {x1: 14.6, x2: 15.4, x3: 15, x4: 16.2, x5: 17.1, x6: 24.1}
specification: F G agreed
