format: 1
description: The PLC refuses every write, and later every request. It runs the plant itself each time.
plant: district
start: 2025-01-15
duration: 45min
events:
  - {at: 10min, for: 5min, do: {kind: link_refusing, requests: writes}}
  - {at: 25min, for: 5min, do: {kind: link_refusing}}
expect:
  - {from: 10min, within: 40s, then: fallback_active}
  - {from: 10min, within: 2min, then: alarm.control.handed_over}
  - {never: fallback_active, from: 17min, until: 25min}
  - {from: 25min, within: 40s, then: fallback_active and alarm.input.store_outlet_c}
  - {never: fallback_active, from: 32min}
  - {always: compressor_on, from: 42min}
  - {total: energy_mwh.unmet == 0}
