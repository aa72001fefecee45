format: 1
description: Overrides apply and run out, and none of them gets round the guard.
plant: clinic
changes: {links.plc.write.supply_set_c.rate_per_s: 0.05}
start: 2025-01-15
duration: 80min
events:
  - {at: 0, do: {kind: load, heating_kw: 10, cooling_kw: 0}}
  - {at: 13min, for: 9min, do: {kind: override, signal: compressor_enable, value: 0}}
  - {at: 35min, for: 10min, do: {kind: override, signal: supply_set_c, value: 45}}
  - {at: 55min, for: 15min, do: {kind: override, signal: store_enable, value: 0}}
expect:
  - {name: minimum on time, always: compressor_on, from: 11min, until: 20min}
  - {name: minimum off time, never: compressor_on, from: 21min, until: 30min}
  - {name: the setpoint ramps, always: supply_set_c < 40, until: 36min}
  - {from: 35min, within: 4min, then: supply_set_c == 45}
  - {from: 45min, within: 4min, then: supply_set_c == 35}
  - {from: 55min, within: 2min, then: not store_enable and not compressor_on}
  - {from: 70min, within: 2min, then: compressor_on}
