# Dionysos, example Unicycle robot, docs/src/examples/jump/unicycle_robot.jl: a unicycle in discrete time,
# between two hyperbolas. The source covers their outside with rectangles 0.1 apart; here they are exact.
parameters: {goal_x: sqrt(32)/3, goal_y: sqrt(20)/3}
states:
  x: {range: [-3.5, 3.5]}
  y: {range: [-2.6, 2.6]}
  heading: {range: [-pi, pi]}
inputs:
  stride: {values: [-1, -0.7, -0.4, -0.1, 0.2, 0.5, 0.8]}
  turn: {range: [-1, 1], step: 0.3}
update:
  x: x + stride*cos(heading)
  y: y + stride*sin(heading)
  heading: heading + turn
period: 1
regions:
  free: x^2 - y^2 <= 4 and 4*y^2 - x^2 <= 16
  goal: {x: [goal_x - 0.1, goal_x + 0.1], y: [goal_y - 0.1, goal_y + 0.1]}
initial: {x: [0.9, 1.1], y: [-1.8, -1.6], heading: [-0.1, 0.1]}
specification: free U goal
