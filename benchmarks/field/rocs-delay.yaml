# ROCS, example dde, examples/dde/dde.cpp: where does a difference equation with delay stay in bounds?
states:
  a: {range: [-2, 2]}
  b: {range: [-2, 2]}
  last_a: {range: [-2, 2]}
  last_b: {range: [-2, 2]}
update:
  a: 0.0809*a - 0.0588*b + 0.8257*last_a - 0.1308*last_b
  b: 0.0588*a + 0.0809*b + 0.1308*last_a + 0.8257*last_b
  last_a: a
  last_b: b
period: 1
regions:
  bounded: abs(a) + abs(b) <= 1 and abs(last_a) + abs(last_b) <= 1
specification: G bounded
