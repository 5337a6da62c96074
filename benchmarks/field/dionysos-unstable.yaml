# Dionysos, example NonLinear, problems/NonLinear/non_linear.jl: an unstable map passes a disc.
# The source uses affine feedback in ellipsoids, and also lowers a quadratic cost, which is left out.
parameters: {mu: 0.00005}
states:
  x: {range: [-20, 20]}
  y: {range: [-20, 20]}
inputs:
  vx: {range: [-10, 10]}
  vy: {range: [-10, 10]}
update:
  x: 1.1*x - 0.2*y - mu*y^3 + vx
  y: 1.1*y + 0.2*x + mu*x^3 + vy
period: 1
regions:
  disc: x^2 + y^2 <= 30
  goal: (x - 10)^2 + (y - 10)^2 <= 1
initial: (x + 10)^2 + (y + 10)^2 <= 0.1
specification: "!disc U goal"
