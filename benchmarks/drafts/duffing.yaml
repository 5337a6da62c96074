# Move a buckled beam from one well to the other, with a force too weak to push it over (Duffing).
states:
  x: {range: [-1.8, 1.8], noise: 0.005}
  v: {range: [-1.2, 1.2], noise: 0.01}
inputs:
  force: {range: [-0.25, 0.25]}
dynamics:
  x: v
  v: x - x^3 - 0.1*v + force
period: 0.05
delay: 0.01
regions:
  right: {x: [0.9, 1.1], v: [-0.15, 0.15]}
initial: {x: [-1.02, -0.98], v: [-0.02, 0.02]}
specification: F G right
