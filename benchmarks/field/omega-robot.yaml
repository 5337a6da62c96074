# OmegaThreads, example robot2d, examples/robot2d/robot.cfg: a robot on a board of 4 by 4 goes round a wall.
# The squares are numbered from 0, where the source gives their centres.
states:
  x: {integers: [0, 3]}
  y: {integers: [0, 3]}
inputs:
  move: {values: [0, 1, 2, 3]}
update:
  x: x + if(move == 2, 1, 0) - if(move == 0, 1, 0)
  y: y + if(move == 1, 1, 0) - if(move == 3, 1, 0)
period: 0.5
regions:
  goal: {x: [3, 3], y: [0, 1]}
  wall: [{x: [1, 2], y: [0, 0]}, {x: [1, 1], y: [1, 2]}]
initial: {x: 0, y: [0, 1]}
specification: G !wall & F G goal
