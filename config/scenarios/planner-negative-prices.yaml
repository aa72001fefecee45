format: 1
description: Prices fall below zero at night. The tank is charged, within its limit, and serves the dear morning.
plant: campus
changes:
  planner.enabled: true
  control.supply: {fixed_c: 50}
  money.electricity:
    daily_per_mwh: [-10, -30, -80, -150, -150, -40, 60, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 100, 60, 40, 20]
start: 2025-03-10 12:00  # it learns the loads until midnight
duration: 24h
step: 1min
events:
  - {at: 0, do: {kind: load, heating_kw: 40, cooling_kw: 0}}
expect:
  - {from: 12h, within: 6h, then: tank_top_c > 55}
  - {name: the morning is served from the tank, never: compressor_on, from: 19h 15min}
  - {always: supply_c > 48 and tank_top_c < 60}
  - {total: energy_mwh.unmet == 0}
  - {total: outside_limits_s == 0}
