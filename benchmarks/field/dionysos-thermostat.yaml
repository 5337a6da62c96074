# Dionysos, example Thermostat, examples/Thermostat/thermostat_system.jl: settle a room in a narrow band.
states:
  room: {range: [17, 25]}
inputs:
  heater: {values: [0, 1]}
dynamics:
  room: 0.1*(20 - room) + 2*heater
period: 0.1
semantics: sampled
regions:
  band: {room: [21.8, 22.2]}
initial: {room: [18, 18.5]}
specification: F G band
