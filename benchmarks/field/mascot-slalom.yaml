# MASCOT, example unicycle, mascot_examples/reachAvoid/varying_state_space/o=20/MLAR/unicycle.cc: the
# longest of its courses, with nine walls and twenty posts.
# The period is that of the source's finest layer. It judges its coarser layers only every 0.45 and 0.9 s.
states:
  x: {range: [0, 23.4]}
  y: {range: [0, 6]}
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
  goal: {x: [22.1, 22.9], y: [5.3, 6.1]}
  wall:
    - {x: [1.9, 2.3], y: [1.9, 6]}
    - {x: [4.3, 4.7], y: [0, 4.1]}
    - {x: [6.7, 7.1], y: [1.9, 6]}
    - {x: [9.1, 9.5], y: [0, 4.1]}
    - {x: [11.5, 11.9], y: [1.9, 6]}
    - {x: [13.9, 14.3], y: [0, 4.1]}
    - {x: [16.3, 16.7], y: [1.9, 6]}
    - {x: [18.7, 19.1], y: [0, 4.1]}
    - {x: [21.1, 21.5], y: [1.9, 6]}
    - {x: [0.7, 1.1], y: [1.9, 2.3]}
    - {x: [0.7, 1.1], y: [3.7, 4.1]}
    - {x: [3.1, 3.5], y: [1.9, 2.3]}
    - {x: [3.1, 3.5], y: [3.7, 4.1]}
    - {x: [5.5, 5.9], y: [1.9, 2.3]}
    - {x: [5.5, 5.9], y: [3.7, 4.1]}
    - {x: [7.9, 8.3], y: [1.9, 2.3]}
    - {x: [7.9, 8.3], y: [3.7, 4.1]}
    - {x: [10.3, 10.7], y: [1.9, 2.3]}
    - {x: [10.3, 10.7], y: [3.7, 4.1]}
    - {x: [12.7, 13.1], y: [1.9, 2.3]}
    - {x: [12.7, 13.1], y: [3.7, 4.1]}
    - {x: [15.1, 15.5], y: [1.9, 2.3]}
    - {x: [15.1, 15.5], y: [3.7, 4.1]}
    - {x: [17.5, 17.9], y: [1.9, 2.3]}
    - {x: [17.5, 17.9], y: [3.7, 4.1]}
    - {x: [19.9, 20.3], y: [1.9, 2.3]}
    - {x: [19.9, 20.3], y: [3.7, 4.1]}
    - {x: [22.3, 22.7], y: [1.9, 2.3]}
    - {x: [22.3, 22.7], y: [3.7, 4.1]}
initial: {x: 0.5, y: 5.9, heading: -pi/2}
specification: "!wall U goal"
