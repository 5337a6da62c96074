# A wind turbine above its rated wind: the blades' pitch holds the rotor's speed through gusts.
parameters: {inertia: 4e7, rated: 4.1e6}
states:
  speed: {range: [1, 1.6], noise: 0.003, unit: rad/s}
  pitch: {range: [0, 25], noise: 0.1, saturates: both, unit: deg}
inputs:
  slew: {range: [-8, 8], unit: deg/s}
disturbances:
  wind: {range: [16.5, 18]}
definitions:
  torque: rated + 1e6*(wind - 17) - 7.5e5*(pitch - 13.5) - 9e6*(speed - 1.27)
dynamics:
  speed: (torque - rated)/inertia
  pitch: slew
period: 0.1
delay: 0.05
initial: {speed: [1.15, 1.35], pitch: [10, 16]}
specification: G (speed <= 1.45) & F G (1.22 <= speed <= 1.32)
