# Centre a ball on a beam whose servo sets the tilt's rate.
states:
  r: {range: [-0.5, 0.5], noise: 0.001}
  v: {range: [-1, 1], noise: 0.005}
  tilt: {range: [-0.3, 0.3], noise: 0.001}
inputs:
  rate: {range: [-1.5, 1.5]}
dynamics:
  r: v
  v: 5/7*(r*rate^2 - 9.81*sin(tilt))
  tilt: rate
period: 0.02
regions:
  centred: {r: [-0.04, 0.04]}
initial: {r: [0.3, 0.35], v: [-0.02, 0.02], tilt: [-0.01, 0.01]}
specification: F G centred
