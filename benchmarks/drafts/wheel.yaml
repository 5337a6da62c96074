# Anti-lock braking of a quarter car: hold the wheel's slip near the peak of a measured friction curve.
parameters: {mass: 450, radius: 0.32, inertia: 1, g: 9.81}
states:
  speed: {range: [4, 35], noise: 0.1, unit: m/s}
  slip: {range: [0, 0.6], noise: 0.003, saturates: low}
inputs:
  brake: {range: [0, 2000], unit: N m}
disturbances:
  road: {range: [0.8, 1]}
definitions:
  grip: >-
    road*interp(slip, [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.13, 0.17, 0.25, 0.4, 0.6],
    [0, 0.48, 0.77, 0.95, 1.05, 1.11, 1.16, 1.17, 1.15, 1.07, 0.97])
dynamics:
  speed: -g*grip
  slip: (radius*brake/inertia - ((1 - slip) + mass*radius^2/inertia)*g*grip)/speed
period: 0.002
delay: 0.0005
initial: {speed: [20, 30], slip: [0, 0.02]}
specification: (slip <= 0.3) U (speed <= 6)
