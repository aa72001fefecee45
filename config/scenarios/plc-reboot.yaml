format: 1
description: The PLC reboots and forgets all that was written. The setpoints are written again, and the compressor rests first.
plant: campus
start: 2025-01-15
duration: 45min
events:
  - {at: 0, do: {kind: weather, outdoor_c: 9}}
  - {at: 20min, do: {kind: plc_reboot, duration_s: 60}}
expect:
  - {always: supply_set_c == 50 and compressor_1_on, from: 15min, until: 20min}
  - {from: 21min, within: 1min, then: not fallback_active and supply_set_c == 50}
  - {name: the stopped compressor rests, never: compressor_1_on, from: 20min, until: 30min}
  - {always: compressor_on, from: 35min}
  - {total: energy_mwh.unmet == 0}
