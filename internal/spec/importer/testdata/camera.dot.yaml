# Imported from camera.dot (dot): 5 tasks, 5 edges.
#
# Assumed:
# - one time unit is 1ms (--time-unit)
# - one power unit is 1000mW (--power-unit)
# - renamed, since a spec's names are unique and have no / , @ #: "/ros/detect" to _ros_detect
# - invisible nodes and their edges are layout, not tasks: spacer
# - an edge with dir=back runs the way that its arrow is drawn
# - invisible edges are layout, not precedence
# - 1 fault a period is to be tolerated (--faults)
# - zero for each of: --recovery, --mode-switch, --overhead, --base-power
# - a task with no power draws 700mW (--power)
# - LC, but to be promoted to HC since an HC task depends on them: grab
#
# In the file, but not honoured:
# - attributes that are no keys of a spec: rankdir, an edge's port
# - nodes' labels, which become comments
name: camera
period: 50ms
cores: 4
faults: 1
tdp: 2000mW
tasks:
  - name: grab  # <b>Grab</b> µ
    criticality: low
    wcet: 2ms
    power: 400mW
  - name: _ros_detect
    criticality: high
    wcet: 2ms
    wcet_high: 6ms
    power: 700mW
    after: [grab]
  - name: brake
    criticality: high
    wcet: 2ms
    wcet_high: 6ms
    power: 700mW
    after: [_ros_detect]
    deadline: 40ms
    core: 1
  - name: show
    criticality: low
    wcet: 2ms
    power: 700mW
    after: [grab]
  - name: log
    criticality: low
    wcet: 2ms
    power: 700mW
    after: [_ros_detect, show]
