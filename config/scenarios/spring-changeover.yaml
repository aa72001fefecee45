format: 1
description: The demand turns from heating to cooling and back. Each mode keeps its dwell, and valves move only at rest.
plant: campus
start: 2025-04-20
duration: 4h
events:
  - {at: 0, for: 1h, do: {kind: load, heating_kw: 120, cooling_kw: 0}}
  - {at: 1h, for: 5min, do: {kind: load, heating_kw: 0, cooling_kw: 60}}
  - {at: 1h 5min, for: 55min, do: {kind: load, heating_kw: 120, cooling_kw: 0}}
  - {at: 2h, for: 1h, do: {kind: load, heating_kw: 40, cooling_kw: 120}}
  - {at: 3h, do: {kind: load, heating_kw: 0, cooling_kw: 0}}
expect:
  - {from: 1h, within: 5min, then: mode == free_cooling}
  - {name: a mode lasts its dwell, always: mode == free_cooling, from: 1h 5min, until: 1h 15min}
  - {from: 1h 15min, within: 15min, then: mode == heating and compressor_on}
  - {from: 2h, within: 20min, then: mode == cooling and compressor_on}
  - {from: 3h, within: 15min, then: mode == off and not store_enable}
  - {always: store_enable, while: compressor_on}
  - {never: compressor_on, while: mode == free_cooling or mode == off}
