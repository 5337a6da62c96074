# ROCS, example car, examples/car/carParking.cpp: park between two cars, with 0.5 m to spare.
# The source steps the exact solution of these equations.
parameters: {length: 2, width: 1, spare: 0.5, curb: 0.5, ahead: 2*length + spare}
states:
  x: {range: [0, 8]}
  y: {range: [0, 4]}
  heading: {range: [-pi/2.5, pi/2.5]}
inputs:
  speed: {range: [-1, 1], step: 0.3}
  steer: {range: [-1, 1], step: 0.3}
definitions:
  slip: atan(tan(steer)/2)
  c: cos(heading)
  s: sin(heading)
  # The car's corners.
  x1: x + (c*length - s*width)/2
  y1: y + (s*length + c*width)/2
  x2: x + (c*length + s*width)/2
  y2: y + (s*length - c*width)/2
  x3: x - (c*length - s*width)/2
  y3: y - (s*length + c*width)/2
  x4: x - (c*length + s*width)/2
  y4: y - (s*length - c*width)/2
  up: y - width
dynamics:
  x: speed*cos(slip + heading)/cos(slip)
  y: speed*sin(slip + heading)/cos(slip)
  heading: speed*tan(steer)
period: 0.3
semantics: sampled
regions:
  parked: {x: [3.02, 3.46], y: [0.5, 0.6], heading: [-pi/60, pi/60]}
  crash:
    # An outer corner of a parked car is inside ours.
    - abs(s*x - c*up) <= width/2 and abs(c*x + s*up) <= length/2
    - abs(s*(x - length) - c*up) <= width/2 and abs(c*(x - length) + s*up) <= length/2
    - abs(s*(x - ahead) - c*up) <= width/2 and abs(c*(x - ahead) + s*up) <= length/2
    - abs(s*(x - ahead - length) - c*up) <= width/2 and abs(c*(x - ahead - length) + s*up) <= length/2
    # One of ours is inside a parked car, or over the curb.
    - y1 <= -curb or y1 <= width and (x1 <= length or ahead <= x1 <= ahead + length)
    - y2 <= -curb or y2 <= width and (x2 <= length or ahead <= x2 <= ahead + length)
    - y3 <= -curb or y3 <= width and (x3 <= length or ahead <= x3 <= ahead + length)
    - y4 <= -curb or y4 <= width and (x4 <= length or ahead <= x4 <= ahead + length)
initial: {x: 5, y: 2.5, heading: 0}
specification: G !crash & F G parked
