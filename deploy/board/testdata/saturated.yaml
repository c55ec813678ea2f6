# A task for each CPU, which spins. Only b's first attempt ever answers, when the test lets it.
name: saturated
period: 600s
cores: 4
faults: 1
overhead: 200ms
tasks:
  - {name: a, criticality: high, wcet: 200s, core: 0, worker: [./spin]}
  - {name: b, criticality: high, wcet: 30s, core: 1, worker: [./spin]}
  - {name: c, criticality: high, wcet: 200s, core: 2, worker: [./spin]}
  - {name: d, criticality: high, wcet: 200s, core: 3, worker: [./spin]}
