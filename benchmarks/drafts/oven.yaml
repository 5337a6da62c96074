# Bring an oven's load to temperature without burning out the element. Seconds and watts.
states:
  element: {range: [290, 1000], noise: 2}
  load: {range: [290, 600], noise: 0.5}
inputs:
  power: {range: [0, 3000]}
disturbances:
  room: {range: [291, 299]}
dynamics:
  element: (power - 4*(element - load) - 2e-9*(element^4 - load^4))/500
  load: (4*(element - load) + 2e-9*(element^4 - load^4) - 3*(load - room))/5000
period: 2
regions:
  baked: {load: [447, 453]}
  intact: element <= 850
initial: {element: [295, 300], load: [295, 300]}
specification: G intact & F G baked
