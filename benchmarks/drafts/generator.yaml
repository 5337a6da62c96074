# Keep a generator in step after a fault, with a fast valve (the swing equation).
states:
  angle: {range: [-0.5, 2.4], noise: 0.005}
  slip: {range: [-8, 8], noise: 0.02}
inputs:
  valve: {range: [0.6, 1.0]}
disturbances:
  grid: {range: [1.55, 1.65]}
dynamics:
  angle: slip
  slip: (valve - grid*sin(angle) - 0.01*slip)/0.026
period: 0.01
delay: 0.005
regions:
  in_step: {angle: [0.4, 0.65], slip: [-1, 1]}
initial: {angle: [1.0, 1.1], slip: [3, 3.5]}
specification: F G in_step
