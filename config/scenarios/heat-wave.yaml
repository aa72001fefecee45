format: 1
description: A small field cools freely, then through the heat pump until its outlet reaches 20 °C. Then the dry cooler takes over.
plant: campus
changes: {store.layout.rows: 2, store.layout.columns: 5}
start: 2025-07-15
duration: 16h
step: 1min
warm_up: 2h
events:
  - {at: 3h, do: {kind: weather, offset_k: 12}}
expect:
  - {from: 3h, within: 12h, then: mode == cooling and compressor_on}
  - {from: 3h, within: 12h, then: alarm.lockout.outlet.max}
  - {always: compressor_on, while: alarm.lockout.outlet.max}
  - {never: store_outlet_c > 21, while: store_flow_kg_s > 0}
  - {total: energy_mwh.unmet < 0.01 * energy_mwh.cooling_demand}
