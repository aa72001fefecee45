format: 1
description: The price changes every quarter of an hour. The compressors run in the cheap ones, within their start limit.
plant: campus
changes:
  planner.enabled: true
  control.supply: {fixed_c: 50}
  money.electricity:
    daily_per_mwh: [  # the first half of each hour is cheap
      20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200,
      20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200,
      20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200,
      20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200, 20, 20, 200, 200,
    ]
start: 2025-03-10 12:00  # it learns the loads until midnight
duration: 20h
step: 1min
events:
  - {at: 0, do: {kind: load, heating_kw: 90, cooling_kw: 0}}
expect:
  - {name: it rests when it is dear, never: compressor_on, while: price_per_mwh > 100, grace: 5min, from: 14h}
  - {always: supply_c > 48 and tank_top_c < 60}
  - {total: energy_mwh.unmet == 0}
  - {total: outside_limits_s == 0}
