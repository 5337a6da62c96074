# Back a trailer onto a line without jack-knifing.
parameters: {speed: -1, tractor: 3, trailer: 6}
states:
  y: {range: [-6, 6], noise: 0.02}
  heading: {range: [-0.8, 0.8], noise: 0.003}
  hitch: {range: [-0.7, 0.7], noise: 0.003}
inputs:
  steer: {range: [-0.6, 0.6]}
dynamics:
  y: speed*cos(hitch)*sin(heading)
  heading: speed*sin(hitch)/trailer
  hitch: speed*tan(steer)/tractor - speed*sin(hitch)/trailer
period: 0.2
regions:
  on_line: {y: [-0.5, 0.5], heading: [-0.1, 0.1]}
initial: {y: [2.8, 3.2], heading: 0, hitch: 0}
specification: F G on_line
