# Not tried on the device. Compare `groundtwin probe` with its display.
format: 1
device: Eastron SDM (three-phase)
source: github.com/volkszaehler/mbmd
link: {first_address: 0, word_order: high-first}
read:
  voltage_l1_v: {table: input, address: 0, type: float32}
  current_l1_a: {table: input, address: 6, type: float32}
  electric_power_kw: {table: input, address: 52, type: float32, unit: W}
  frequency_hz: {table: input, address: 70, type: float32}
  electric_energy_kwh: {table: input, address: 72, type: float32}  # import
  export_energy_kwh: {table: input, address: 74, type: float32}
