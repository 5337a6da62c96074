# A quadruple tank, with four states: two pumps bring both lower levels to a set point. The constants
# and the set point are those of the minimum-phase setting of Johansson (2000).
parameters:
  g: 981        # cm/s^2
  area1: 28     # cm^2, of tanks 1 and 3
  area2: 32     # of tanks 2 and 4
  hole1: 0.071
  hole2: 0.057
  split1: 0.7   # the share of a pump's flow that goes to its lower tank
  split2: 0.6
states:
  h1: {range: [6, 18], step: 0.3}    # cm; tank 3 drains into tank 1
  h2: {range: [6, 18], step: 0.3}    # tank 4 drains into tank 2
  h3: {range: [0.5, 5], step: 0.3}
  h4: {range: [0.5, 5], step: 0.3}
inputs:
  v1: {values: [1.5, 3, 4.5]}        # pump voltages
  v2: {values: [1.5, 3, 4.5]}
definitions:
  pump1: 3.33*v1
  pump2: 3.35*v2
  out1: hole1*sqrt(2*g*h1)
  out2: hole2*sqrt(2*g*h2)
  out3: hole1*sqrt(2*g*h3)
  out4: hole2*sqrt(2*g*h4)
dynamics:
  h1: (split1*pump1 + out3 - out1)/area1
  h2: (split2*pump2 + out4 - out2)/area2
  h3: ((1 - split2)*pump2 - out3)/area1
  h4: ((1 - split1)*pump1 - out4)/area2
period: 5
max_periods: 4
regions:
  setpoint: {h1: [11.4, 13.4], h2: [11.7, 13.7]}
specification: F G setpoint
