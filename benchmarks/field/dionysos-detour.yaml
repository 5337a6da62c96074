# Dionysos, example GolLazarBelta, problems/GolLazarBelta/gol_lazar_belta.jl: a double integrator calls at
# one of two areas, and is at the origin within 11 steps. The source searches for one trajectory, and also
# bars a step across the second block, which a formula without 'next' cannot.
states:
  x: {range: [-10, 1.85]}
  v: {range: [-10, 2]}
inputs:
  u: {range: [-2, 2]}
update:
  x: x + v + u/2
  v: v + u
period: 1
regions:
  stop: [{x: [-6, -5], v: [1, 2]}, {x: [-5, -4], v: [-3, -2]}]
  goal: {x: [-0.5, 0.5], v: [-0.5, 0.5]}
  block: [x < -5 and v < -5, x > -5 and -4 < v < -3]
initial: {x: 1, v: -6}
specification: (!block U[0,11] goal) & (!goal U stop)
