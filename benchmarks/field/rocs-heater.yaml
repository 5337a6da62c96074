# ROCS, example temp, examples/temp/temp.cpp: settle a room and its heater, which has four modes.
parameters: {leak: 0.002, outside: 16, ramp: 0.1, tau: 10, kept: exp(-leak*tau)}
states:
  room: {range: [10, 28]}
  heater: {range: [12, 30]}
inputs:
  mode: {values: [1, 2, 3, 4]}  # off, warming, cooling, steady
definitions:
  slope: if(mode == 2, ramp, if(mode == 3, -ramp, 0))
update:
  room: kept*room + (1 - kept)*if(mode == 1, outside, heater - slope/leak) + slope*tau
  heater: heater + slope*tau
period: tau
regions:
  comfort: {room: [18, 20], heater: [20, 22]}
  hot: {room: [22, 28], heater: [26, 30]}
initial: {room: 12, heater: 27}
specification: G !hot & F G comfort
