# A phase-locked loop whose oscillator lags: pull in and stay locked, despite an unknown detuning.
states:
  phase: {range: [-pi, pi], periodic: true, noise: 0.01, unit: rad}
  offset: {range: [-3000, 3000], noise: 10, unit: rad/s}
inputs:
  tuning: {range: [-1, 1], unit: V}
disturbances:
  detuning: {range: [-200, 200]}
dynamics:
  phase: offset
  offset: (2500*tuning + detuning - offset)/0.002
period: 5e-5
delay: 1e-5
initial: {phase: [-pi, pi], offset: [-1000, 1000]}
specification: F G (abs(phase) <= 0.1)
