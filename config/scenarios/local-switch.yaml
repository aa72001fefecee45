format: 1
description: Someone turns the switch to local and back. The running compressor is taken over without a stop.
plant: district
start: 2025-01-15
duration: 1h
events:
  - {at: 20min, for: 20min, do: {kind: local_switch}}
expect:
  - {always: fallback_active, while: not remote, grace: 10s}
  - {from: 40min, within: 20s, then: not fallback_active}
  - {always: compressor_on, from: 15min}
  - {total: compressor_starts == 1}
