format: 1
description: A field far too small for its load. The outlet rule shuts it out, rests it, tries it and releases it.
plant: campus
changes: {store.layout.rows: 2, store.layout.columns: 5}
start: 2025-01-15
duration: 12h
step: 30s
events:
  - {at: 0, do: {kind: load, heating_kw: 250, cooling_kw: 0}}
expect:
  - {within: 8h, then: alarm.lockout.outlet.min}
  - {always: backup_enable and not compressor_on, while: alarm.lockout.outlet.min}
  - {when: alarm.lockout.outlet.min, within: 3h, then: compressor_on}
  - {never: store_outlet_c < -0.5, while: compressor_on, grace: 3min}
  - {total: energy_mwh.unmet == 0}
