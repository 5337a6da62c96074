# MASCOT, example radiant, mascot_examples/reachNStay/radiant/radiant.cc: a slab with a water pipe cools
# two rooms. The period is that of the source's finest layer. The requirement is the one that its folder
# names; the program as published calls the solver for reaching alone.
states:
  slab: {range: [20, 28]}
  room1: {range: [20, 28]}
  room2: {range: [20, 28]}
inputs:
  pump: {values: [0, 1]}
dynamics:
  slab: (-(0.0186 + 0.0227*pump)*slab + 0.0106*room1 + 0.008*room2 + 0.4*pump)/1000
  room1: (0.4377*slab - 0.4869*room1 + 0.026*room2 + 1)/1000
  room2: (0.4377*slab + 0.0346*room1 - 0.4955*room2 + 1.1)/1000
period: 0.0025
semantics: sampled
regions:
  comfort: {slab: [21, 27], room1: [22, 25], room2: [22, 25]}
specification: F G comfort
