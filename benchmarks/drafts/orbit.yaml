# Bring a chaser beside its target in low orbit (Clohessy and Wiltshire), in the orbit's plane.
parameters: {n: 0.00113}
states:
  x: {range: [-100, 100]}
  y: {range: [-400, 100]}
  vx: {range: [-1, 1]}
  vy: {range: [-1, 1]}
inputs:
  ax: {range: [-0.01, 0.01], step: 0.005}
  ay: {range: [-0.01, 0.01], step: 0.005}
dynamics:
  x: vx
  y: vy
  vx: 3*n^2*x + 2*n*vy + ax
  vy: -2*n*vx + ay
period: 2
regions:
  beside: {x: [-15, 15], y: [-45, -15], vx: [-0.2, 0.2], vy: [-0.2, 0.2]}
initial: {x: [-5, 5], y: [-305, -295], vx: 0, vy: 0}
specification: F beside
