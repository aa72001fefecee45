format: 1
description: A brine too weak for the load. The compressor stops before the fluid into the ground can freeze.
plant: campus
changes: {store.layout.rows: 2, store.layout.columns: 5, store.fluid.percent: 8, control.outlet_limits.min_c: -10}
start: 2025-01-15
duration: 6h
events:
  - {at: 0, do: {kind: load, heating_kw: 330, cooling_kw: 0}}
expect:
  - {within: 5h, then: alarm.lockout.frost}
  - {name: the brine never freezes, always: store_inlet_c > -3.4}
  - {always: backup_enable and not compressor_on, while: alarm.lockout.frost}
  - {when: alarm.lockout.frost, within: 30min, then: compressor_on}
