# Gymnasium's Pendulum-v1: swing up from any start, and stay. The noise covers its float32 observations.
parameters: {g: 10, dt: 0.05}
states:
  angle: {range: [-pi, pi], periodic: true, noise: 1e-6, unit: rad}   # 0 is upright
  rate: {range: [-8, 8], saturates: both, noise: 1e-6, unit: rad/s}
inputs:
  torque: {range: [-2, 2], step: 0.25, unit: N m}
disturbances:
  rounding: {range: [-1e-6, 1e-6]}   # it multiplies the torque in float32
definitions:
  next_rate: clip(rate + (1.5*g*sin(angle) + 3*torque + rounding)*dt, -8, 8)
update:
  angle: angle + next_rate*dt
  rate: next_rate
period: dt
precision: single
regions:
  top: {angle: [-0.1, 0.1], rate: [-0.5, 0.5]}
  band: {angle: [-0.3, 0.3]}
initial: {rate: [-1, 1]}
specification: F G top
