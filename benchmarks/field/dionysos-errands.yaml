# Dionysos, example Integrator, examples/Integrator/integrator_ltl_1.jl: a point visits four areas in turn.
states:
  x: {range: [-2, 2]}
  y: {range: [-2, 2]}
inputs:
  vx: {range: [-1, 1], step: 0.5}
  vy: {range: [-1, 1], step: 0.5}
dynamics: {x: vx, y: vy}
period: 0.3
semantics: sampled
regions:
  g1: [{x: [-1, -0.3], y: [1, 1.7]}, {x: [1, 1.7], y: [1, 1.7]}]
  g2: -1.5 <= x <= -0.6 and -1.2 <= y <= -0.2 and not (-1.2 <= x <= -0.9 and -1 <= y <= -0.8)
  g3: {x: [1, 1.5], y: [-1.8, -1.1]}
  block: [{x: [-0.5, 0.5], y: [-0.5, 0.5]}, {x: [1.3, 2], y: [-0.5, 0.5]}]
initial: {x: [-1.7, -1.6], y: [-1.7, -1.6]}
specification: G !block & F (g1 & F (g2 & F (g3 & F g1)))
