format: 1
description: On the first of May the heat pump stops, and district heat charges the boreholes. The price jumps meanwhile.
plant: district
start: 2025-04-30 18:00
duration: 18h
step: 1min
events:
  - {at: 1h, for: 2h, do: {kind: price, factor: 10}}
expect:
  - {always: mode == heating and compressor_on, from: 15min, until: 6h}
  - {always: price_per_mwh == 880, from: 1h, until: 3h}
  - {always: mode == charging and store_heat_kw > 0 and not compressor_on, from: 6h 10min}
  - {always: abs(store_flow_kg_s - 1.5) < 0.01, from: 6h 10min}
  - {total: energy_mwh.unmet == 0 and outside_limits_s == 0}
