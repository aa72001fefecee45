format: 1
description: The outdoor sensor drifts upwards. The supply setpoint steps down once, and stays within its range.
plant: campus
start: 2025-01-15
duration: 8h
step: 30s
events:
  - {at: 0, do: {kind: weather, outdoor_c: 2}}
  - {at: 1h, do: {kind: sensor_drift, signal: outdoor_c, per_hour: 1}}
expect:
  - {always: supply_set_c == 55, until: 5h 30min}
  - {always: supply_set_c == 50, from: 6h 10min}
  - {never: backup_heat_kw > 0, from: 1h}
  - {total: energy_mwh.unmet == 0}
