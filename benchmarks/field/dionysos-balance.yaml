# Dionysos, example Pendulum, examples/Pendulum/simple_pendulum_safety.jl: keep a pendulum upright.
parameters: {degree: pi/180}
states:
  angle: {range: [-pi, pi], periodic: true}  # 0 is hanging
  rate: {range: [-1.5, 1.5]}
inputs:
  u: {range: [-4, 4], step: 0.3}
dynamics:
  angle: rate
  rate: -9.81*sin(angle) + u
period: 0.1
semantics: sampled
regions:
  up: {angle: [165*degree, 195*degree], rate: [-1, 1]}
initial: {angle: [177*degree, 183*degree], rate: [-0.5, 0.5]}
specification: G up
