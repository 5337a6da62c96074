# ROCS, example car, examples/car/carReach1.cpp: steer round a block in a tight corner.
# The source steps the exact solution of these equations.
states:
  x: {range: [7.3, 10]}
  y: {range: [0, 2]}
  heading: {range: [-pi, pi]}
inputs:
  speed: {range: [-1, 1], step: 0.3}
  steer: {range: [-1, 1], step: 0.3}
definitions:
  slip: atan(tan(steer)/2)
dynamics:
  x: speed*cos(slip + heading)/cos(slip)
  y: speed*sin(slip + heading)/cos(slip)
  heading: speed*tan(steer)
period: 0.3
semantics: sampled
regions:
  goal: {x: [9, 9.5], y: [0, 0.5]}
  block: {x: [8, 8.4], y: [0.3, 1.2]}
initial: {x: 7.6, y: 0.4, heading: pi/2}
specification: "!block U goal"
