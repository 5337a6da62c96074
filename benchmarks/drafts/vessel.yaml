# Pressurise a vessel through a slow valve. Pascals beside a fraction.
states:
  p: {range: [1.1e5, 9e5], noise: 1000}
  opening: {range: [0, 1], noise: 0.005}
inputs:
  command: {range: [0.02, 0.98]}
disturbances:
  demand: {range: [0.9, 1.1]}
dynamics:
  p: 60*opening*sqrt(1e6 - p) - 20*demand*sqrt(p - 1e5)
  opening: (command - opening)/2
period: 0.1
delay: 0.05
regions:
  working: {p: [5.8e5, 6.2e5]}
  safe: p <= 7e5
initial: {p: [2e5, 2.2e5], opening: [0.1, 0.2]}
specification: G safe & F G working
