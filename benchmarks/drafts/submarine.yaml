# A submarine changes its depth with its stern planes, and may not tilt much on the way.
parameters: {speed: 4}
states:
  depth: {range: [10, 70], noise: 0.1, unit: m}
  pitch: {range: [-0.35, 0.35], noise: 0.002, unit: rad}
  rate: {range: [-0.08, 0.08], noise: 0.0005, unit: rad/s}
inputs:
  planes: {range: [-0.4, 0.4], unit: rad}
disturbances:
  trim: {range: [-0.0005, 0.0005]}
dynamics:
  depth: -speed*sin(pitch)
  pitch: rate
  rate: -0.39*rate - 0.0071*sin(pitch) - 0.043*planes + trim
period: 0.5
delay: 0.1
initial: {depth: [19, 21], pitch: [-0.02, 0.02], rate: [-0.005, 0.005]}
specification: G (abs(pitch) <= 0.26) & F G (49 <= depth <= 51)
