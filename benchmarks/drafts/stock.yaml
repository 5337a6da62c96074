# Keep a warehouse stocked when orders take a week to arrive.
states:
  stock: {range: [0, 50000]}
  in_transit: {range: [0, 10000]}
inputs:
  order: {range: [100, 9000]}
disturbances:
  demand: {range: [3500, 4500]}
update:
  stock: stock + in_transit - demand
  in_transit: order
period: 1
regions:
  lean: {stock: [4000, 8000]}
initial: {stock: [30000, 32000], in_transit: [3000, 5000]}
specification: F G lean
