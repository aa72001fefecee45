format: 1
description: A noisy demand meter flickers around zero. Minimum times and the start limit spare the compressor.
plant: clinic
changes: {control.modes.min_dwell_s: 0, control.compressor.max_starts_per_hour: 2}
start: 2025-01-15
duration: 4h
events:
  - {at: 0, do: {kind: load, heating_kw: 5, cooling_kw: 0}}
  - {at: 30min, do: {kind: sensor_noise, signal: heating_demand_kw, deviation: 2.5}}
expect:
  - {total: 3 <= compressor_starts <= 8}
  - {total: energy_mwh.unmet == 0}
