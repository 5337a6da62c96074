# OmegaThreads, example pickupdelivery_hybrid, examples/pickupdelivery_hybrid/pickupdelivery.cfg: a drone
# carries two kinds of parcel, and recharges. The update is the exact solution of the source's motion.
states:
  x: {range: [-0.25, 15.25]}
  y: {range: [-0.25, 10.25]}
  battery: {integers: [0, 99]}
inputs:
  speed: {values: [-1, 0, 1]}
  course: {values: [-1, 0, 1]}
update:
  x: x + 1.5*speed*cos(course)
  y: y + 1.5*speed*sin(course)
  battery: if(6 <= x <= 9 and 0 <= y <= 3, min(99, battery + 20), max(0, battery - 1))
period: 0.1
regions:
  fetch1: {x: [13, 15.5], y: [8, 10.5]}
  fetch2: {x: [-0.5, 2], y: [8, 10.5]}
  drop1: {x: [-0.5, 2], y: [-0.5, 2]}
  drop2: {x: [13, 15.5], y: [-0.5, 2]}
  wall:
    - {x: [10, 15.5], y: [6, 7]}
    - {x: [-0.5, 5], y: [6, 7]}
    - {x: [4, 5], y: [-0.5, 3]}
    - {x: [10, 11], y: [-0.5, 3]}
  low: battery <= 9
  full: battery >= 99
initial: {x: 7, y: 5, battery: 99}
specification: >-
  G !wall & G !low & G F full & G F fetch1 & G F fetch2
  & G (fetch1 -> (!fetch2 & !drop2) U drop1) & G (fetch2 -> (!fetch1 & !drop1) U drop2)
