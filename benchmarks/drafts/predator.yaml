# Hold prey and predators near their balance by harvesting (Lotka and Volterra).
states:
  prey: {range: [5, 100], noise: 0.5}
  predators: {range: [2, 50], noise: 0.2}
inputs:
  harvest: {range: [0, 0.4]}
dynamics:
  prey: 0.55*prey - 0.028*prey*predators
  predators: 0.026*prey*predators - (0.8 + harvest)*predators
period: 0.05
regions:
  balanced: {prey: [33, 44], predators: [16, 23]}
initial: {prey: [25, 28], predators: [10, 12]}
specification: F G balanced
