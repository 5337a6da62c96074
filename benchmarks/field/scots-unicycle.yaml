# SCOTS, example unicycle, hscc16/unicycle/unicycle.cc as MASCOT's scots_examples holds it: a unicycle
# crosses a maze to an ellipsoid.
states:
  x: {range: [0, 10]}
  y: {range: [0, 10]}
  heading: {range: [-pi - 0.4, pi + 0.4]}
inputs:
  speed: {range: [-1, 1], step: 0.3}
  turn: {range: [-1.5, 1.5], step: 0.2}
dynamics:
  x: speed*cos(heading)
  y: speed*sin(heading)
  heading: turn
period: 0.3
semantics: sampled
regions:
  goal: (2*(x - 9.5))^2 + (y - 0.6)^2 + (heading/10)^2 <= 1
  wall:
    - {x: [1, 1.2], y: [0, 9]}
    - {x: [2.2, 2.4], y: [0, 5]}
    - {x: [2.2, 2.4], y: [6, 10]}
    - {x: [3.4, 3.6], y: [0, 9]}
    - {x: [4.6, 4.8], y: [1, 10]}
    - {x: [5.8, 6], y: [0, 6]}
    - {x: [5.8, 6], y: [7, 10]}
    - {x: [7, 7.2], y: [1, 10]}
    - {x: [8.2, 8.4], y: [0, 8.5]}
    - {x: [8.4, 9.3], y: [8.3, 8.5]}
    - {x: [9.3, 10], y: [7.1, 7.3]}
    - {x: [8.4, 9.3], y: [5.9, 6.1]}
    - {x: [9.3, 10], y: [4.7, 4.9]}
    - {x: [8.4, 9.3], y: [3.5, 3.7]}
    - {x: [9.3, 10], y: [2.3, 2.5]}
initial: {x: 0.5, y: 0.5, heading: pi/2}
specification: "!wall U goal"
