format: 1
description: A daily store trips at each limit in turn, and is released only by the opposite demand.
plant: clinic
start: 2025-04-01
duration: 24h
step: 1min
events:
  - {at: 0, for: 8h, do: {kind: load, heating_kw: 60, cooling_kw: 0}}
  - {at: 8h, for: 1h, do: {kind: load, heating_kw: 0, cooling_kw: 0}}
  - {at: 9h, for: 1h, do: {kind: load, heating_kw: 60, cooling_kw: 0}}
  - {at: 10h, for: 12h, do: {kind: load, heating_kw: 0, cooling_kw: 80}}
  - {at: 22h, do: {kind: load, heating_kw: 20, cooling_kw: 0}}
expect:
  - {within: 8h, then: alarm.lockout.outlet.min}
  - {name: a pause releases nothing, never: store_enable, from: 8h, until: 10h}
  - {from: 10h, within: 5min, then: store_enable and not alarm.lockout.outlet.min}
  - {name: still fluid is not judged, never: alarm.lockout.outlet.max, until: 10h 10min}
  - {from: 10h, within: 12h, then: alarm.lockout.outlet.max}
  - {from: 22h, within: 5min, then: compressor_on and not alarm.lockout.outlet.max}
  - {total: energy_mwh.unmet == 0}
