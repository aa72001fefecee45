format: 1
description: The outlet sensor reads 8 K low for an hour. The store is shut out needlessly, and released by itself afterwards.
plant: district
start: 2025-01-15
duration: 4h
step: 30s
events:
  - {at: 1h, for: 1h, do: {kind: sensor_offset, signal: store_outlet_c, by: -8}}
expect:
  - {never: alarm.lockout.outlet.min, until: 1h}
  - {from: 1h, within: 1min, then: alarm.lockout.outlet.min and not compressor_on}
  - {from: 2h, within: 90min, then: compressor_on}
  - {total: energy_mwh.unmet == 0}
