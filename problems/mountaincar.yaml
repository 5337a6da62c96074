# Gymnasium's MountainCar-v0, with its wall: swing an underpowered car up to the flag.
states:
  position: {range: [-1.2, 0.6], noise: 1e-7, saturates: both}
  velocity: {range: [-0.07, 0.07], noise: 1e-8, saturates: both}
inputs:
  action: {values: [0, 1, 2]}
definitions:
  moved: clip(velocity + 0.001*(action - 1) - 0.0025*cos(3*position), -0.07, 0.07)
update:
  position: position + moved
  velocity: if(position + moved <= -1.2 and moved < 0, 0, moved)
period: 1
regions:
  flag: position >= 0.5 and velocity >= 0
initial: {position: [-0.6, -0.4], velocity: 0}
specification: F flag
