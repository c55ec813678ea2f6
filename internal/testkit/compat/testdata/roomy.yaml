# Its tasks end at once, so nearly all of each budget is a margin for the host's stalls.
name: roomy
period: 2s
cores: 1
faults: 2
overhead: 10ms
tdp: 2W
tasks:
  - {name: steer, criticality: high, wcet: 450ms, power: 700mW, command: ["true"]}
  - {name: film, criticality: low, wcet: 450ms, power: 500mW, after: [steer], retry: false, command: ["true"]}
