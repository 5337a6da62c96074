# MASCOT, example spiral, mascot_examples/safety/spiral/LazySafe/spiral.cc: circle for ever through the
# gaps in a row of bars. The source steps in polar coordinates, and judges in these.
states:
  x: {range: [-2, 2]}
  y: {range: [-2, 2]}
inputs:
  k: {range: [0, 19], step: 1}
definitions:
  push: -0.475 + 0.05*k
  angle: atan2(y, x)
dynamics:
  x: -0.1*x - y + push*cos(angle)
  y: -0.1*y + x + push*sin(angle)
period: 0.05
semantics: sampled
regions:
  bar:
    - {x: [-2, -1.6], y: [-0.05, 0.05]}
    - {x: [-1.4, -1.1], y: [-0.05, 0.05]}
    - {x: [-0.9, -0.6], y: [-0.05, 0.05]}
    - {x: [-0.4, -0.2], y: [-0.05, 0.05]}
initial: {x: 1.5, y: 1.5}
specification: G !bar
