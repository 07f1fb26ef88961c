name: sample
x-router: &router {kind: nokia_srlinux, image: "${IMAGE:=srlinux}"}
topology:
  defaults: {kind: linux}
  kinds:
    linux: {image: frr}
  groups:
    switches: {kind: ovs-bridge}
  nodes:
    r1:
      <<: *router
      labels: {graph-posX: "10", graph-posY: "20"}
      startup-config: |
        set / system name host-name {{ .ShortName }}
    r2: *router
    r3:
    r4:
    br1: {kind: bridge}
    br2: {group: switches}
  links:
    - endpoints: ["r1:e1-1", "r2:e1-1"]
      vars: {metric: [10, 20], bandwidth: 10G}
    - type: veth
      endpoints:
        - {node: r2, interface: e1-2}
        - {node: br1, interface: p1}
      labels: {metric: 3}
    - {endpoints: [br1:p2, br2:p1]}
    - {endpoints: [br2:p2, r3:eth1], vars: {metric: 4}}
    - {endpoints: [r4:eth1, br2:p3], vars: {metric: 5}}
    - endpoints: ["r4:eth2", "host:r4"]
    - endpoints: ["macvlan:enp0s3", "r4:eth3"]
    - {type: vxlan, endpoint: {node: r3, interface: eth2}, remote: 192.0.2.1, vni: 7}
