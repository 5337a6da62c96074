# Hold a steel ball under a magnet. SI units, so the ranges differ a thousandfold.
parameters: {g: 9.81, m: 0.068, k: 6.5e-5}
states:
  gap: {range: [0.002, 0.014], noise: 2e-5}
  speed: {range: [-0.3, 0.3], noise: 0.002}
inputs:
  current: {range: [0, 2.5]}
dynamics:
  gap: speed
  speed: g - k*current^2/(2*m*gap^2)
period: 0.001
regions:
  floating: {gap: [0.0057, 0.0063]}
initial: {gap: [0.010, 0.011], speed: [-0.01, 0.01]}
specification: F G floating
