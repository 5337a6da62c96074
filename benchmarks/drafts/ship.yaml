# Turn a ship through a right angle (Nomoto's model, with a slow rudder).
states:
  heading: {range: [-pi, pi], periodic: true, noise: 0.003}
  yaw: {range: [-0.03, 0.03], noise: 1e-4}
  rudder: {range: [-0.6, 0.6], noise: 0.005}
inputs:
  helm: {range: [-0.05, 0.05]}
disturbances:
  waves: {range: [-0.01, 0.01]}
dynamics:
  heading: yaw
  yaw: (0.05*(rudder + waves) - yaw)/30
  rudder: helm
period: 1
regions:
  on_course: abs(heading - pi/2) <= 0.06
initial: {heading: [-0.05, 0.05], yaw: 0, rudder: 0}
specification: F G on_course
