# OmegaThreads, example deepracer, examples/deepracer/deepracer.cfg and deepracer.cl: a model car shuttles
# round a block. The source's growth bound is a fit to simulations, and is no part of the plant.
parameters: {wheelbase: 0.165}
states:
  x: {range: [-2.25, 2.25]}
  y: {range: [-2.25, 2.25]}
  heading: {range: [-pi, pi], periodic: true}
  v: {range: [-2.7, 2.7]}
inputs:
  wheel: {range: [-1, 1], step: 0.1}
  gear: {range: [-6, 6], step: 1}
definitions:
  steer: -0.1167*wheel^3 + 0.01949*wheel^2 + 0.3828*wheel - 0.0293
  throttle: interp(gear, [-6, -1, 0, 1, 6], [-0.7, -0.45, 0, 0.45, 0.7])
  gain: >-
    interp(gear, [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6],
    [3.6423, 3.55, 3.0956, 2.512, 2.3833, 1.8229, 0, 1.9953, 2.3567, 3.0797, 3.2019, 3.3276, 3.7645])
  lag: >-
    interp(gear, [-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6],
    [1.1539, 1.1226, 1.1278, 1.1403, 1.2721, 1.8431, 0.25, 0.9933, 0.8943, 0.88976, 0.87595, 0.89594, 0.92501])
dynamics:
  x: v*cos(heading)
  y: v*sin(heading)
  heading: v*tan(steer)/wheelbase
  v: (gain*throttle - v)/lag
period: 0.25
semantics: sampled
regions:
  south: {x: [1.35, 2.1], y: [-2.1, -1.35], v: [-2.6, 2.6]}
  north: {x: [1.35, 2.1], y: [1.35, 2.1], v: [-2.6, 2.6]}
  block: {x: [-0.5, 2.2], y: [-1, 1], v: [-2.6, 2.6]}
initial: {x: [-2.2, -1], y: [-2.2, -1], heading: [-0.3, 0.3], v: [-0.3, 0.3]}
specification: G !block & G F south & G F north
