---
defaults.device: frr
module: [ isis ]
isis.area: 49.0001
groups:
  _auto_create: true
  hosts: { members: [ h1 ], device: linux }
nodes:
  r1:
  r2:
  r3:
  r4: { isis.area: "49.0002" }
links:
- r1-r2
- r2: { isis.metric: 20 }
  r3:
  isis.cost: 30
  bandwidth: 1000000
- group: core
  isis.metric: 7
  members:
  - [ r1, r3, r4 ]
- interfaces: [ h1, { node: r1 } ]
- h1 - r4
- r3
