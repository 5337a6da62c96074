# OmegaThreads, example vehicle3d, examples/vehicle3d/vehicle.cfg: a car shuttles round a block.
# The source's formula bars speeds above 1.7; here they are not among the inputs.
states:
  x: {range: [-0.1, 5.1]}
  y: {range: [-0.1, 5.1]}
  heading: {range: [-1.7, 1.7]}
inputs:
  speed: {range: [-1.6, 1.6], step: 0.4}
  steer: {range: [-0.8, 0.8], step: 0.2}
definitions:
  slip: atan(tan(steer)/2)
dynamics:
  x: speed*cos(slip + heading)/cos(slip)
  y: speed*sin(slip + heading)/cos(slip)
  heading: speed*tan(steer)
period: 0.3
semantics: sampled
regions:
  south: {x: [3.7, 5.2], y: [-0.2, 1.3]}
  north: {x: [3.7, 5.2], y: [3.7, 5.2]}
  block: {x: [1.5, 5.5], y: [1.3, 3.7]}
initial: {x: [2.35, 2.45], y: [0.55, 0.65], heading: [-0.05, 0.05]}
specification: G !block & G F south & G F north
