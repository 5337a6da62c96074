# ROCS, example dcdc, examples/dcdc/dcdcRS.cpp: bring a boost converter into range, and keep it there.
# The source steps the exact solution of these equations.
parameters: {xc: 70, xl: 3, rc: 0.005, rl: 0.05, ro: 1, vs: 1}
states:
  current: {range: [0.649, 1.65]}
  voltage: {range: [0.9898, 1.19]}
inputs:
  s: {values: [0, 1]}
dynamics:
  current: (vs - rl*current - s*ro/(ro + rc)*(rc*current + voltage))/xl
  voltage: (s*ro*current - voltage)/(xc*(ro + rc))
period: 0.5
semantics: sampled
regions:
  rated: {current: [1.1, 1.6], voltage: [1.08, 1.18]}
initial: {current: 0.7, voltage: 1.08}
specification: F G rated
