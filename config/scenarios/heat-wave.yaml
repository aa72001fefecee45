format: 1
description: The ground cools the campus until its outlet reaches 20 °C. The dry cooler then takes the heat.
plant: campus
start: 2025-07-15
duration: 24h
step: 1min
warm_up: 2h
events:
  - {at: 3h, do: {kind: weather, offset_k: 12}}
expect:
  - {from: 3h, within: 12h, then: mode == cooling and compressor_on}
  - {when: store_outlet_c > 20.2 and compressor_on and store_flow_kg_s > 0, within: 5min, then: alarm.lockout.outlet.max}
  - {always: compressor_on, while: alarm.lockout.outlet.max, grace: 30min}
  - {never: store_outlet_c > 22, while: store_flow_kg_s > 0}
  - {total: energy_mwh.unmet < 0.01 * energy_mwh.cooling_demand}
