format: 1
description: The controller dies. The PLC takes over within its watchdog time of 30 s, and hands back without a stop.
plant: campus
start: 2025-01-15
duration: 50min
events:
  - {at: 15min, for: 20min, do: {kind: controller_killed}}
expect:
  - {never: fallback_active, from: 1min, until: 15min}
  - {from: 15min, within: 30s, then: fallback_active}
  - {from: 35min, within: 20s, then: not fallback_active}
  - {always: compressor_on and supply_c > 50, from: 12min}
  - {total: energy_mwh.unmet == 0 and outside_limits_s == 0}
