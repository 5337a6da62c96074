# ROCS, example vdp, examples/vdp/roa.cpp: the region of attraction of Van der Pol's oscillator in
# reversed time.
states:
  x: {range: [-4, 4]}
  y: {range: [-4, 4]}
dynamics:
  x: -y
  y: x + (x^2 - 1)*y
period: 0.05
semantics: sampled
regions:
  core: 1.5*x^2 - x*y + y^2 <= 1.43
specification: F G core
