format: 1
description: The solver hangs while the tank is charged. The last plan runs out, the rules take over, and the planner returns.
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
  - {at: 12h 30min, for: 10h, do: {kind: solver_hung}}
expect:
  - {name: the last plan is still followed, from: 13h, within: 4h, then: supply_set_c > 55}
  - {from: 13h, within: 5min, then: alarm.planner.no_plan}
  - {name: the rules decide, always: supply_set_c == 50 and compressor_enable, from: 20h, until: 22h 30min}
  - {from: 22h 30min, within: 30min, then: not alarm.planner.no_plan}
  - {name: the planner is back, from: 22h 30min, within: 3h, then: not compressor_enable}
  - {always: supply_c > 48 and tank_top_c < 60}
  - {total: energy_mwh.unmet == 0}
  - {total: outside_limits_s == 0}
