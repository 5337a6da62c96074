# Dionysos, example Pendulum, examples/Pendulum/simple_pendulum_reach_and_stay.jl: swing up, and stay.
parameters: {degree: pi/180}
states:
  angle: {range: [-pi, pi], periodic: true}  # 0 is hanging
  rate: {range: [-7, 7]}
inputs:
  u: {range: [-3.5, 3.5], step: 0.3}
dynamics:
  angle: rate
  rate: -9.81*sin(angle) + u
period: 0.1
semantics: sampled
regions:
  up: {angle: [165*degree, 195*degree], rate: [-1, 1]}
initial: {angle: [-5*degree, 5*degree], rate: [-0.2, 0.2]}
specification: F G up
