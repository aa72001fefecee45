# A plant of your own. Every value below is an example: replace it, or delete the section.
# `groundtwin check FILE` validates this file, and `groundtwin probe FILE` reads each point once.
format: 1
name: my-plant
site: {time_zone: UTC}

# The twin's ground. Without this section the service is a logger.
store:
  type: borefield
  ground: {conductivity_w_mk: 3.0, heat_capacity_mj_m3k: 2.3, temperature_c: 9}
  fluid: {type: ethanol, percent: 24}
  flow_kg_s: 2.0  # design flow of the whole store
  layout: {rows: 2, columns: 2, spacing_m: 8}
  borehole: {length_m: 200, diameter_mm: 115}

control:
  authority: observe  # decide and record, but write nothing. Change to `command` once commissioned
  cycle_s: 1
  stale_after_s: 5
  outlet_limits: {min_c: 0, max_c: 20, release: hysteresis, flush_s: 120}

links:
  plc:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit: 1
    first_address: 0  # what the device's manual calls its first register: 0 or 1
    word_order: high-first
    read:
      store_inlet_c: {table: input, address: 0, type: int16, scale: 0.1, missing: [-32768]}
      store_outlet_c: {table: input, address: 1, type: int16, scale: 0.1, missing: [-32768]}
      store_flow_kg_s: {table: input, address: 2, type: float32, unit: l/min}
      outdoor_c: {table: input, address: 4, type: int16, scale: 0.1, missing: [-32768]}
    # write:
    #   store_enable: {table: coil, address: 0, type: bool, safe: 0}
    #   heartbeat: {table: holding, address: 101, type: uint16, memory: volatile}

history:
  every_s: 10
  # influxdb: {url: "http://127.0.0.1:8086", api: 2, bucket: plant, org: site, token_env: INFLUX_TOKEN}

web: {host: 127.0.0.1, port: 8080}
