# Bring blood glucose down without going too low (Bergman's minimal model). Minutes.
states:
  glucose: {range: [50, 300], noise: 2}
  action: {range: [-0.01, 0.05], noise: 2e-4}
  insulin: {range: [-15, 100], noise: 0.5}
inputs:
  infusion: {range: [-1.2, 8]}
dynamics:
  glucose: -0.003*(glucose - 110) - action*glucose
  action: -0.025*action + 1.3e-5*insulin
  insulin: infusion - 0.093*insulin
period: 5
regions:
  normal: {glucose: [85, 125]}
  low: glucose <= 70
initial: {glucose: [240, 250], action: 0, insulin: 0}
specification: G !low & F G normal
