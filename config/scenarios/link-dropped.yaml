format: 1
description: The link drops for ten minutes. The PLC takes over, and hands back when it returns.
plant: campus
start: 2025-01-15
duration: 45min
events:
  - {at: 15min, for: 10min, do: {kind: link_dropped}}
expect:
  - {never: fallback_active, from: 1min, until: 15min}
  - {from: 15min, within: 40s, then: fallback_active and alarm.input.store_outlet_c}
  - {from: 25min, within: 1min, then: not fallback_active and not alarm.input.store_outlet_c}
  - {always: compressor_on, from: 40min}
  - {total: energy_mwh.unmet == 0 and outside_limits_s == 0}
