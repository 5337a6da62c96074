# Hold a bioreactor on the unstable side of Haldane's growth curve. Hours, and cells per litre.
states:
  cells: {range: [1e9, 2e10], noise: 5e7}
  sugar: {range: [0.05, 4], noise: 0.01}
inputs:
  dilution: {range: [0, 0.6]}
definitions:
  growth: 0.53*sugar/(0.12 + sugar + 0.4545*sugar^2)
dynamics:
  cells: (growth - dilution)*cells
  sugar: dilution*(4 - sugar) - growth*cells/4e9
period: 0.05
regions:
  productive: {cells: [9e9, 1.1e10], sugar: [1.3, 1.7]}
initial: {cells: [5e9, 6e9], sugar: [1.9, 2.1]}
specification: F G productive
