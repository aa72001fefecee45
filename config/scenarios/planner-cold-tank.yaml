format: 1
description: The heat pump has been out, and the tank is cold when the dear hours begin. Warmth comes before the price.
plant: campus
changes:
  planner.enabled: true
  control.supply: {fixed_c: 50}
  money.electricity:
    daily_per_mwh: [20, 20, 20, 20, 20, 20, 60, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 100, 60, 40, 20]
start: 2025-03-10 12:00  # it learns the loads until midnight
duration: 26h
step: 1min
events:
  - {at: 0, do: {kind: load, heating_kw: 90, cooling_kw: 0}}
  - {at: 3h, for: 16h, do: {kind: heat_pump_trip}}
expect:
  - {name: the tank is too cold, from: 18h, within: 1h, then: tank_top_c < 46}
  - {from: 19h, within: 30min, then: compressor_on}
  - {name: no rest while it is cold, always: compressor_on, while: tank_top_c < 49, grace: 15min, from: 19h 30min}
  - {from: 19h, within: 6h, then: tank_top_c > 49.5}
  - {never: alarm.planner.no_plan}
  - {always: supply_c > 47.5, from: 19h 30min}
  - {total: energy_mwh.unmet == 0}
  - {total: outside_limits_s == 0}
