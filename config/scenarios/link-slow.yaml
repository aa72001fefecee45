format: 1
description: Answers come late, which changes nothing, and then too late, which hands the plant to the PLC.
plant: clinic
start: 2025-01-15
duration: 30min
step: 30s
events:
  - {at: 0, do: {kind: load, heating_kw: 15, cooling_kw: 0}}
  - {at: 5min, for: 3min, do: {kind: link_slow, delay_s: 0.02}}
  - {at: 12min, for: 2min, do: {kind: link_slow, delay_s: 1.5}}
expect:
  - {never: fallback_active or alarm.input.store_outlet_c, from: 1min, until: 12min}
  - {from: 12min, within: 1min, then: alarm.input.store_outlet_c}
  - {from: 12min, within: 2min, then: fallback_active}
  - {never: fallback_active, from: 17min}
  - {always: compressor_on, from: 28min}
  - {total: energy_mwh.unmet == 0}
