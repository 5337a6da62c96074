# Dionysos, example Pendulum, examples/Pendulum/simple_pendulum_reachability.jl: swing up with a weak
# motor that cannot idle, from the one side that is not barred.
parameters: {degree: pi/180}
states:
  angle: {range: [-pi, pi], periodic: true}  # 0 is hanging
  rate: {range: [-7, 7]}
inputs:
  u: {values: [-2.4, -2.1, -1.8, -1.5, -1.2, -0.9, -0.6, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4]}
dynamics:
  angle: rate
  rate: -9.81*sin(angle) + u
period: 0.1
semantics: sampled
regions:
  up: {angle: [165*degree, 195*degree], rate: [-1, 1]}
  barred: {angle: [-164*degree, -142*degree]}
initial: {angle: [-5*degree, 5*degree], rate: [-0.2, 0.2]}
specification: "!barred U up"
