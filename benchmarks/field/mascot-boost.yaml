# MASCOT, example dcdc, mascot_examples/safety/dcdc/LazySafe/dcdc03A/dcdc.cc: keep a disturbed boost
# converter in range. The start of its simulation, (1.175, 5.475), is left out: from there, either
# input leaves the range in one step.
parameters: {xc: 70, xl: 3, rc: 0.005, rl: 0.05, ro: 1, vs: 1}
states:
  current: {range: [1.15, 1.55]}
  voltage: {range: [5.45, 5.85]}  # scaled by 5
inputs:
  s: {values: [0, 1]}
disturbances:
  w1: {range: [-0.001, 0.001]}
  w2: {range: [-0.001, 0.001]}
dynamics:
  current: (vs - rl*current - s*ro/(ro + rc)*(rc*current + voltage/5))/xl + w1
  voltage: (5*s*ro*current - voltage)/(xc*(ro + rc)) + w2
period: 0.5
semantics: sampled
regions:
  rated: {current: [1.15, 1.55], voltage: [5.45, 5.85]}
specification: G rated
