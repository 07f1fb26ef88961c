plugin: [ fabric ]
fabric: { spines: 2, leafs: 2, leaf.name: "leaf{count:02d}", link.ospf.cost: 4 }
components:
  rack: { nodes: [ tor, srv ], links: [ tor-srv ] }
nodes:
- { name: a, include: rack }
vlans.red.links: [ a_tor-leaf01 ]
links:
  bundles:
  - lag.members: [ a_tor-leaf02, leaf02-a_tor ]
