# Dionysos, example CartPendulum, examples/CartPendulum/cart_pendulum.jl: a cart turns its pole by half
# a turn. The source simulates the cells' centres alone, so its own answer is no proof.
parameters: {M: 1, m: 0.2, l: 1, c: 0.1, gamma: 0.05, g: 9.81, degree: pi/180}
states:
  p: {range: [-5, 5]}
  angle: {range: [-pi, pi], periodic: true}
  v: {range: [-5, 5]}
  rate: {range: [-5, 5]}
inputs:
  force: {range: [-10, 10], step: 1}
definitions:
  push: force - c*v - m*l*sin(angle)*rate^2
  torque: m*g*l*sin(angle) - gamma*rate
  det: m*l^2*(M + m*sin(angle)^2)
dynamics:
  p: v
  angle: rate
  v: (m*l^2*push + m*l*cos(angle)*torque)/det
  rate: (m*l*cos(angle)*push + (M + m)*torque)/det
period: 0.1
semantics: sampled
regions:
  goal: {p: [-0.5, 0.5], angle: [170*degree, 190*degree], v: [-0.5, 0.5], rate: [-0.5, 0.5]}
initial: {p: [-0.2, 0.2], angle: [-5*degree, 5*degree], v: [-0.2, 0.2], rate: [-0.2, 0.2]}
specification: F goal
