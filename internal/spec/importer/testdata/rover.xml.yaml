# Imported from rover.xml (mcdag): 5 tasks, 3 edges.
#
# Assumed:
# - one time unit is 10ms (--time-unit)
# - a graph's deadline is also its period
# - renamed, since a spec's names are unique and have no / , @ #: "a" to map.a
# - 1 fault a period is to be tolerated (--faults)
# - zero for each of: --recovery, --mode-switch, --overhead, --base-power
# - no power cap (--tdp)
# - a task with no power draws 700mW (--power)
# - LC, but to be promoted to HC since an HC task depends on them: A
#
# In the file, but not honoured:
# - failure probabilities (fprob), since mcrt tolerates k faults whatever their odds
# - (m,k)-firm constraints (mkfirm): a
# - criticality levels above the second; all levels but the lowest are merged into HC, with the largest of their budgets
# - voting over replicas; each voter is an ordinary task: vote
# - unknown elements: <bus>
name: rover
period: 120ms
cores: 3
faults: 1
tasks:
  - name: A
    criticality: low
    wcet: 10ms
    power: 700mW
    period: 40ms
  - name: a
    criticality: high
    wcet: 10ms
    wcet_high: 20ms
    power: 700mW
    after: [A]
    period: 40ms
  - name: map.a
    criticality: high
    wcet: 10ms
    wcet_high: 30ms
    power: 700mW
    period: 60ms
  - name: b
    criticality: low
    wcet: 20ms
    power: 700mW
    after: [vote]
    period: 60ms
  - name: vote
    criticality: high
    wcet: 10ms
    power: 700mW
    after: [map.a]
    period: 60ms
