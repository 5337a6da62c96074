# OmegaThreads, example quadrotor4d, examples/quadrotor4d/quadrotor4dDBA.cfg: a quadrotor keeps to a zone
# that depends on where it starts. The start is that of the source's simulation, as its initial set holds
# p3, where the formula fails at once.
states:
  x: {range: [-1.05, 6.05]}
  vx: {range: [-1.55, 1.55]}
  y: {range: [-1.05, 6.05]}
  vy: {range: [-1.55, 1.55]}
inputs:
  pitch: {values: [-0.9, -0.7, -0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 0.7, 0.9]}
  roll: {values: [-0.9, -0.7, -0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 0.7, 0.9]}
dynamics: {x: vx, vx: 9.8*pitch, y: vy, vy: 9.8*roll}
period: 0.1
semantics: sampled
regions:
  p0: {x: [0, 1.5], vx: [-1, 1], y: [0, 5], vy: [-1, 1]}
  p1: {x: [1.501, 3.499], vx: [-1, 1], y: [0, 5], vy: [-1, 1]}
  p2: {x: [3.5, 5], vx: [-1, 1], y: [0, 5], vy: [-1, 1]}
  p3: {x: [1.5, 1.501], vx: [-1, 1], y: [0, 5], vy: [-1, 1]}
  p4: {x: [3.499, 3.5], vx: [-1, 1], y: [0, 5], vy: [-1, 1]}
initial: {x: 2.5, vx: 0, y: 2.5, vy: 0}
specification: "!p3 & (((p1 | p2 | p4) & G (p0 | p1 | p2 | p3 | p4)) | (p0 & G (p0 | p1 | p3)))"
