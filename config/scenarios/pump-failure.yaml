format: 1
description: The store's pump fails. After three retries it waits for an operator, and the backup heats meanwhile.
plant: campus
start: 2025-01-15
duration: 2h
events:
  - {at: 30min, for: 40min, do: {kind: pump_failure}}
  - {at: 90min, do: {kind: reset_lockout}}
expect:
  - {always: compressor_on, from: 20min, until: 30min}
  - {from: 30min, within: 20s, then: not compressor_enable and alarm.flow.low}
  - {from: 30min, within: 90s, then: backup_enable and not store_enable}
  - {name: it retries, from: 33min, within: 5min, then: store_enable}
  - {name: then it waits for a reset, never: store_enable, from: 55min, until: 90min}
  - {from: 90min, within: 5min, then: compressor_on and not alarm.flow.low}
  - {total: energy_mwh.unmet == 0}
