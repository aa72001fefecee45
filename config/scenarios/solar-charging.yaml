format: 1
description: The sun charges the duct by day. The fan stops for heavy cloud, and at night.
plant: solar-house
start: 2025-06-20
duration: 24h
step: 1min
events:
  - {at: 0, do: {kind: load, heating_kw: 0}}
  - {at: 0, do: {kind: weather, outdoor_c: 5}}
  - {at: 13h, for: 1h, do: {kind: weather, sun_factor: 0}}
expect:
  - {always: mode == charging and store_heat_kw > 0, from: 10h, until: 13h}
  - {never: store_enable, from: 13h 5min, until: 14h}
  - {from: 14h, within: 20min, then: store_heat_kw > 0}
  - {never: store_enable, from: 23h}
  - {total: energy_mwh.into_store > 0.005}
