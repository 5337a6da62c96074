# Start a buck converter. Microseconds and microhenries, written in SI units.
parameters: {L: 47e-6, C: 100e-6, R: 2.5}
states:
  i: {range: [-1, 8], noise: 0.02}
  v: {range: [0, 8], noise: 0.005}
inputs:
  duty: {range: [0, 1]}
disturbances:
  supply: {range: [11.5, 12.5]}
dynamics:
  i: (duty*supply - v)/L
  v: (i - v/R)/C
period: 5e-6
regions:
  regulated: {v: [4.9, 5.1]}
  rated: i <= 6
initial: {i: [0, 0.1], v: [0.1, 0.2]}
specification: G rated & F G regulated
