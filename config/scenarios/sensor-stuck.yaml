format: 1
description: The outlet sensor of an overloaded field sticks, which blinds the outlet rule. Frost protection still holds.
plant: campus
changes: {store.layout.rows: 2, store.layout.columns: 3, store.fluid.percent: 15}
start: 2025-01-15
duration: 6h
step: 30s
events:
  - {at: 0, do: {kind: load, heating_kw: 330, cooling_kw: 0}}
  - {at: 10min, do: {kind: sensor_stuck, signal: store_outlet_c, value: 6}}
expect:
  - {always: measured.store_outlet_c == 6, from: 10min}
  - {within: 5h, then: alarm.lockout.frost}
  - {name: the brine never freezes, always: store_inlet_c > -7}
  - {total: energy_mwh.unmet == 0}
