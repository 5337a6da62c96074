# Dionysos, example PwaSystem, problems/PwaSystem/pwa_system.jl with the bounds of
# docs/src/examples/solvers/state_feedback_pwa.jl: a disturbed piecewise affine map passes a wall.
# The source's goal is the cell that holds (-1.5, 1); here it is a box of that size about the point.
# Its quadratic cost is left out.
parameters: {dt: 0.01}
states:
  x: {range: [-2, 2]}
  y: {range: [-2, 2]}
inputs:
  ux: {range: [-70, 70]}
  uy: {range: [-70, 70]}
disturbances:
  wx: {range: [-3, 3]}
  wy: {range: [-3, 3]}
definitions:
  offset: if(x <= -1, -0.1, if(x <= 1, 0, 0.1))
update:
  x: x + dt*(x + if(-1 < x <= 1, -10, 30)*y + ux + wx) + offset
  y: y + dt*(y + if(-1 < x <= 1, 30, -10)*x + uy + wy) + offset
period: dt
regions:
  wall: [{x: [0, 0.25], y: [-1, 1.5]}, {x: [0, 1], y: [1.25, 1.5]}]
  goal: {x: [-1.5 - 1/6, -1.5 + 1/6], y: [1 - 1/6, 1 + 1/6]}
initial: {x: 1.8, y: -1.8}
specification: "!wall U goal"
