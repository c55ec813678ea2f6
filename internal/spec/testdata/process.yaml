# The keys that say how a task's processes are kept.
period: 100ms
cores: 1
x-env: &env {LANG: C, Level: info}
tasks:
  - name: film
    criticality: high
    wcet: 10ms
    worker: [./film]
    output: 4MiB
    memory: 64 mb
    spares: 2
    stop_timeout: 5s
    dir: ../frames
    env:
      <<: *env
      Level: debug
      GAIN: 1.50
      GAIN2: 010
      fast: True
      EMPTY: ""
      WHERE: $HOME/a=b
  - {name: idle, criticality: low, wcet: 1ms, spares: 0, env: {}}
