# Pipes in the clay under a clinic, used from day to night, after Olausson (Chalmers, 2011).
# The store cools by day through an exchanger, and feeds a heat pump by night.
# "Assumed" marks a figure that the thesis does not give.
format: 1
name: clinic
site: {latitude: 57.7, longitude: 12.0, time_zone: Europe/Stockholm}

store:
  type: pipes
  ground: {conductivity_w_mk: 1.5, heat_capacity_mj_m3k: 3.0, temperature_c: 8}
  fluid: {type: ethanol, percent: 20}  # the thesis has water, which would freeze in the evaporator
  flow_kg_s: 2.7  # 0.45 l/s in each pipe
  count: 6  # its seasonal store has 8, at a depth of 9 m
  depth_m: 2
  pipe: {length_m: 400, diameter_mm: 40, wall_mm: 2.5, conductivity_w_mk: 0.2}
  insulation: {thickness_m: 0.2, conductivity_w_mk: 0.038}
  # above_c: 12  # a basement above the pipes, in place of outdoor air

heat_pump:
  cop: 3  # or carnot_fraction: 0.5
  heating_kw: 60  # assumed
  min_source_c: 0  # it unloads to keep the return to the ground at or above this

tank: {volume_m3: 2, start_c: 35}  # assumed
cooling: {volume_m3: 2, start_c: 14, return_rise_k: 3, exchanger_approach_k: 1}  # a 14/17 °C loop
backup: {heat: electric, chiller_cop: 3}  # heater and chiller, as large as needed
pump: {efficiency: 0.5, other_pressure_kpa: 30}  # assumed

# One node, held within its comfort band. It gives the loads, unless `loads: {file: loads.csv}` does.
building:
  length_m: 70
  width_m: 70
  floors: 3
  floor_height_m: 3.5
  u_w_m2k: 0.256
  concrete_m: 0.1
  window_share: 0.4
  solar_factor: 0.25  # assumed, to match the thesis's cooling demand
  min_c: 21
  max_c: 23
  day_hours: [6, 18]
  day_gains_w_m2: 9.5
  night_gains_w_m2: 0.2
  day_air_l_s_m2: 1.5
  night_air_l_s_m2: 0.25
  heat_recovery: 0.8
  recovery_below_c: 18

# Synthetic weather, from rounded monthly normals for Gothenburg. For a real year, add `file: site.epw`.
weather:
  monthly_c: [0, 0, 2, 7, 12, 15, 18, 17, 13, 8, 4, 1]
  daily_range_k: 7

money:  # all assumed
  currency: EUR
  electricity: {per_mwh: 100, area: SE3}  # the area counts only in a price file that has several
  investment: {per_m: 10, per_heat_pump_kw: 700}
  alternative: backup-only

control:
  authority: observe  # decide and record, but write nothing. Change to `command` once commissioned
  cycle_s: 1
  stale_after_s: 5
  modes: {by: demand, min_dwell_s: 900}
  supply: {fixed_c: 35}  # assumed
  cooling: {by: exchanger, fixed_c: 14, free_set_c: 14}
  # At either limit the store is shut out, until the demand turns to the opposite mode.
  outlet_limits: {min_c: 4, max_c: 12, release: opposite-mode, flush_s: 600}
  compressor: {min_on_s: 600, min_off_s: 600, max_starts_per_hour: 3}
  backup: {standby: true}  # it adds only what is missing, and the store seldom carries all
