# Carry a hanging load four metres, and leave it still. The drive sets the trolley's speed.
parameters: {g: 9.81, rope: 3}
states:
  trolley: {range: [-1, 5], noise: 0.002}
  offset: {range: [-0.5, 0.5], noise: 0.002}
  speed: {range: [-1.2, 1.2], noise: 0.005}
inputs:
  drive: {range: [-1, 1]}
dynamics:
  trolley: drive
  offset: speed - drive
  speed: -g*offset/rope
period: 0.05
regions:
  placed: {trolley: [3.9, 4.1], offset: [-0.05, 0.05]}
initial: {trolley: [0, 0.1], offset: 0, speed: 0}
specification: F G placed
