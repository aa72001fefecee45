format: 1
description: A lock-out survives a kill. A restart that has lost its saved state waits a full minimum off time.
plant: clinic
start: 2025-01-15
duration: 70min
events:
  - {at: 0, do: {kind: load, heating_kw: 15, cooling_kw: 0}}
  - {at: 25min, for: 1min, do: {kind: sensor_offset, signal: store_outlet_c, by: -10}}
  - {at: 30min, for: 10s, do: {kind: controller_killed}}
  - {at: 45min, for: 10s, do: {kind: controller_killed, state: lost}}
expect:
  - {from: 25min, within: 20s, then: alarm.lockout.outlet.min}
  - {name: the lock-out survives, never: compressor_on or store_enable, from: 28min, until: 45min}
  - {name: it waits without its timers, never: compressor_on, from: 45min, until: 55min}
  - {from: 55min, within: 2min, then: compressor_on}
