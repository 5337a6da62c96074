# Bell and Astrom's boiler and turbine: bring the drum's pressure and the power to a new load.
states:
  pressure: {range: [90, 135], noise: 0.1, unit: kg/cm^2}
  power: {range: [40, 120], noise: 0.2, unit: MW}
  density: {range: [350, 520], noise: 1, unit: kg/m^3}
inputs:
  fuel: {range: [0, 1]}
  steam: {range: [0, 1]}
  water: {range: [0, 1]}
dynamics:
  pressure: -0.0018*steam*pressure^(9/8) + 0.9*fuel - 0.15*water
  power: (0.073*steam - 0.016)*pressure^(9/8) - 0.1*power
  density: (141*water - (1.1*steam - 0.19)*pressure)/85
period: 2
delay: 0.5
regions:
  load: {pressure: [117, 120], power: [83, 87]}
  level: {density: [380, 480]}
initial: {pressure: [107, 109], power: [65, 68], density: [420, 435]}
specification: G level & F G load
