# ROCS, example Moore-Greitzer, examples/Moore-Greitzer/engine2dAbstII.cpp: the compressor's second
# case, with a set point of lower flow than in problems/compressor.yaml. The start is that of the first.
parameters: {a: 1/3.5, B: 2, H: 0.18, W: 0.25, lc: 8}
states:
  flow: {range: [0.44, 0.54]}
  pressure: {range: [0.6, 0.7]}
inputs:
  injection: {range: [-0.05, 0.05], step: 0.01}
  throttle: {range: [0.5, 0.8], step: 0.01}
definitions:
  z: flow/W - 1
dynamics:
  flow: (a + H*(1 + 1.5*z - 0.5*z^3) - pressure)/lc + injection
  pressure: (flow - throttle*sqrt(pressure))/(4*lc*B^2)
period: 0.1
semantics: sampled
regions:
  setpoint: {flow: [0.4489, 0.4549], pressure: [0.6483, 0.6543]}
  forbidden: {flow: [0.497, 0.503], pressure: [0.65, 0.656]}
initial: {flow: 0.5343, pressure: 0.6553}
specification: G !forbidden & F G setpoint
