format: 1
description: A day at -25 °C. The second compressor joins in, then the backup, and the building stays warm.
plant: campus
changes: {links.plc.write.supply_set_c.max: 54}  # below what the rule asks for
start: 2025-01-15
duration: 36h
step: 1min
warm_up: 2h
events:
  - {at: 6h, for: 24h, do: {kind: weather, outdoor_c: -25}}
expect:
  - {always: mode == heating, from: 5min}
  - {from: 6h, within: 2h, then: compressor_1_on and compressor_2_on}
  - {from: 6h, within: 18h, then: backup_heat_kw > 0}
  - {always: supply_c > 45 and supply_set_c <= 54}
  - {total: energy_mwh.unmet == 0}
  - {total: outside_limits_s == 0}
