name: buffers
period: 4s
cores: 2
faults: 1
recovery: 100ms
overhead: 20ms
tasks:
  - {name: giver, criticality: high, wcet: 1s, output: 64B, spares: 0, worker: [./tally, tally]}
  - {name: taker, criticality: high, wcet: 1s, output: 64B, spares: 0, worker: [./tally, tally], after: [giver], env: {GIVER: giver}}
