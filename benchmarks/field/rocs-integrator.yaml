# ROCS, example integrator, examples/integrator/reach.cpp: a double integrator reaches a box.
states:
  x: {range: [-10, 1.85]}
  v: {range: [-5, 5]}
inputs:
  k: {range: [0, 13], step: 1}
definitions:
  u: -1.95 + 0.3*k
update:
  x: x + v + u/2
  v: v + u
period: 1
regions:
  goal: {x: [-3.5, -2.5], v: [-0.5, 0.5]}
initial: {x: 1.2, v: 1.12}
specification: F goal
