# LC tasks spin on three CPUs, while the HC task on the fourth hangs with its lock and is replaced.
name: crowded
period: 12s
cores: 4
faults: 1
overhead: 200ms
tasks:
  - {name: hc, criticality: high, wcet: 4s, core: 0, worker: [./locker]}
  - {name: b, criticality: low, wcet: 9s, retry: false, core: 1, worker: [./spin]}
  - {name: c, criticality: low, wcet: 9s, retry: false, core: 2, worker: [./spin]}
  - {name: d, criticality: low, wcet: 9s, retry: false, core: 3, worker: [./spin]}
