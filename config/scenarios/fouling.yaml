format: 1
description: The boreholes' resistance triples. The heat pump unloads, and district heat makes up the rest.
plant: district
start: 2025-01-15
duration: 12h
step: 1min
events:
  - {at: 6h, do: {kind: fouling, factor: 3}}
expect:
  - {always: store_heat_kw < -40, from: 1h, until: 6h}
  - {always: -35 < store_heat_kw, from: 8h}
  - {always: store_inlet_c > -3.5}
  - {total: energy_mwh.unmet == 0}
