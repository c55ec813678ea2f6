# A sound HC task, beside an LC task that each test makes a rogue in its own way.
name: NAME
period: 4s
cores: 2
faults: 1
overhead: 200ms
tasks:
  - {name: beat, criticality: high, wcet: 1s, core: 0, worker: [./answer]}
  - {name: rogue, criticality: low, wcet: 3500ms, core: 1, KEYS}
