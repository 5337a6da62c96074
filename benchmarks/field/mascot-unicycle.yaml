# MASCOT, example unicycle, mascot_examples/reachAvoid/performance_comparison/LazyReach/unicycle.cc:
# a disturbed unicycle winds past four walls.
# The period is that of the source's finest layer. It judges its coarser layers only every 0.45 and 0.9 s.
states:
  x: {range: [0, 11.4]}
  y: {range: [0, 11.4]}
  heading: {range: [-pi - 0.4, pi + 0.4]}
inputs:
  speed: {values: [-1.05, -0.75, -0.45, -0.15, 0.15, 0.45, 0.75, 1.05]}
  turn: {values: [-1.5, -1.3, -1.1, -0.9, -0.7, -0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.3, 1.5]}
disturbances:
  wx: {range: [-0.05, 0.05]}
  wy: {range: [-0.05, 0.05]}
dynamics:
  x: speed*cos(heading) + wx
  y: speed*sin(heading) + wy
  heading: turn
period: 0.225
semantics: sampled
regions:
  goal: {x: [10.79, 11.3], y: [0.1, 0.61]}
  wall:
    - {x: [1.9, 2.3], y: [1.9, 12]}
    - {x: [4.3, 4.7], y: [0, 10.1]}
    - {x: [6.7, 7.1], y: [1.9, 12]}
    - {x: [9.1, 9.5], y: [0, 10.1]}
    - {x: [2.5, 3.2], y: [3.7, 4.6]}
    - {x: [5.39, 6.5], y: [4.9, 6.5]}
initial: {x: 0.5, y: 10.9, heading: -pi/2}
specification: "!wall U goal"
