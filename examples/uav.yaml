# A small drone: three HC tasks keep it flying, and five LC tasks log, film and report.
# The graph and budgets are the UAV case study of Medina, Borde and Pautet (MC-DAG), at 10 ms
# a time unit. The powers, the cap, k and the delays are this example's own.
# No task names a program, so a built-in load stands in for each.
#
#   mcrt plan examples/uav.yaml -o uav.tree
#   mcrt simulate uav.tree --inject overrun:navigate,fault:navigate
name: uav
period: 300ms
cores: 2
faults: 1
recovery: 40ms     # so long that after a fault and an overrun in navigate, only slack saves share
mode_switch: 254us
overhead: 500us
tdp: 1.6W          # it binds: video cannot run beside navigate or stabilize
base_power: 120mW
slack: all         # jobs may run ahead of their tables, in idle time
tasks:
  - name: avoid
    criticality: high
    wcet: 30ms
    power: 560mW
  - name: navigate
    criticality: high
    wcet: 50ms
    wcet_high: 70ms
    power: 800mW
    after: [avoid]
  - name: stabilize
    criticality: high
    wcet: 20ms
    wcet_high: 50ms
    power: 720mW
    after: [navigate]
  - name: log
    criticality: low
    wcet: 20ms
    power: 520mW
    after: [avoid, navigate, stabilize]
  - name: share
    criticality: low
    wcet: 30ms
    power: 560mW
    after: [log]
  - name: video
    criticality: low
    wcet: 60ms
    power: 900mW
  - name: gps
    criticality: low
    wcet: 20ms
    power: 490mW
  - name: record
    criticality: low
    wcet: 20ms
    power: 540mW
    after: [gps]
