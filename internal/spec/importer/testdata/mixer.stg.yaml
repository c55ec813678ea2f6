# Imported from mixer.stg (stg): 4 tasks, 3 edges.
#
# Assumed:
# - the entry and the exit take no time, and are left out: 0, 5
# - one time unit is 1ms (--time-unit)
# - 1us for tasks that take no time: 3
# - 2 cores (--cores)
# - 1 fault a period is to be tolerated (--faults)
# - zero for each of: --recovery, --mode-switch, --overhead, --base-power
# - no power cap (--tdp)
# - a task of unstated criticality is HC (--criticality, --high)
# - a task with no power draws 700mW (--power)
# - wcet_high, where unstated, is 1 times wcet (--high-factor)
# - the period is 80ms, in which one core could run every task through every fault (--period)
name: mixer
period: 80ms
cores: 2
faults: 1
tasks:
  - name: "1"
    criticality: high
    wcet: 12ms
    power: 700mW
  - name: "2"
    criticality: high
    wcet: 7ms
    power: 700mW
  - name: "3"
    criticality: high
    wcet: 1us
    power: 700mW
    after: ["1", "2"]
  - name: "4"
    criticality: high
    wcet: 30ms
    power: 700mW
    after: ["3"]
