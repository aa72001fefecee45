format: 1
description: The heat pump trips. The backup takes over, and the compressor rests before it starts again.
plant: solar-house
start: 2025-01-15
duration: 2h
events:
  - {at: 0, do: {kind: load, heating_kw: 1}}
  - {at: 40min, for: 20min, do: {kind: heat_pump_trip}}
expect:
  - {always: compressor_on, from: 30min, until: 40min}
  - {when: heat_pump_alarm, within: 20s, then: backup_enable and not compressor_enable and alarm.lockout.heat_pump}
  - {name: it rests after the alarm clears, never: compressor_enable, from: 41min, until: 69min}
  - {from: 70min, within: 2min, then: compressor_on}
  - {total: energy_mwh.unmet == 0}
