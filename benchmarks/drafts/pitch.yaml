# Pitch an airliner up by 0.2 rad, with a tenth of overshoot at most.
states:
  attack: {range: [-0.5, 0.5], noise: 0.001}
  rate: {range: [-0.006, 0.006], noise: 1e-5}
  pitch: {range: [-0.1, 0.3], noise: 0.001}
inputs:
  elevator: {range: [-0.4, 0.4]}
dynamics:
  attack: -0.313*attack + 56.7*rate + 0.232*elevator
  rate: -0.0139*attack - 0.426*rate + 0.0203*elevator
  pitch: 56.7*rate
period: 0.1
regions:
  climbing: {pitch: [0.19, 0.21]}
initial: {attack: 0, rate: 0, pitch: 0}
specification: G (pitch <= 0.22) & F G climbing
