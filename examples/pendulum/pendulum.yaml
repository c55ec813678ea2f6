# An inverted pendulum on a cart, simulated. `make pendulum` builds and plans it in build/pendulum.
name: pendulum
cores: 1
faults: 1
recovery: 500us
overhead: 100us
tasks:
  - {name: plant, criticality: high, period: 10ms, wcet: 1ms, wcet_high: 1500us, reads: [motor], worker: [./pendulum]}
  - {name: balance, criticality: high, period: 10ms, wcet: 1ms, wcet_high: 1500us, after: [plant], reads: [position], worker: [./pendulum]}
  - {name: motor, criticality: high, period: 10ms, wcet: 1ms, after: [balance], worker: [./pendulum]}
  - {name: position, criticality: high, period: 50ms, wcet: 1ms, wcet_high: 1500us, reads: [plant], worker: [./pendulum]}
  - {name: log, criticality: low, period: 200ms, wcet: 8ms, reads: [plant], worker: [./pendulum]}
chains:
  - {name: inner, through: [plant, balance, motor, plant], within: 20ms}
  - {name: outer, through: [plant, position, balance, motor], within: 110ms}
