# Change lanes at motorway speed, with a steering motor of limited rate.
parameters: {speed: 30, wheelbase: 2.8}
states:
  y: {range: [-1, 4.5], noise: 0.02}
  yaw: {range: [-0.15, 0.15], noise: 0.001}
  steer: {range: [-0.012, 0.012], noise: 1e-4}
inputs:
  motor: {range: [-0.05, 0.05]}
disturbances:
  wind: {range: [-0.1, 0.1]}
dynamics:
  y: speed*sin(yaw) + wind
  yaw: speed*tan(steer)/wheelbase
  steer: motor
period: 0.02
regions:
  left_lane: {y: [3.2, 3.8]}
initial: {y: [-0.2, 0.2], yaw: [-0.005, 0.005], steer: 0}
specification: F G left_lane
