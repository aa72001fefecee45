# Boreholes charged by district heating, after Liu (Aalto, 2014).
# Cheap summer heat goes into the ground, and a heat pump takes it out in winter.
# "Assumed" marks a figure that the thesis does not give.
format: 1
name: district
site: {latitude: 60.5, longitude: 22.3, time_zone: Europe/Helsinki}

store:
  type: borefield
  ground: {conductivity_w_mk: 3.0, heat_capacity_mj_m3k: 2.1, temperature_c: 5}
  fluid: {type: propylene-glycol, percent: 30}  # the thesis has water, which would freeze in winter
  flow_kg_s: 5  # 0.5 kg/s in each borehole
  layout: {rows: 2, columns: 5, spacing_m: 5}  # assumed
  borehole:
    length_m: 180
    diameter_mm: 114
    pipes: single-u
    pipe_diameter_mm: 32
    pipe_wall_mm: 3
    pipe_conductivity_w_mk: 0.6
    leg_spacing_mm: 57
    filling_conductivity_w_mk: 1.5

sources:
  district:
    connection: series  # takes return water, which is free. `parallel` buys supply water
    supply_c: 60
    return_c: 40
    capacity_kw: 1000  # in parallel, charging gets what the demand leaves of this
    effectiveness: 0.9

heat_pump:
  cop_table: [[1, 2.8], [3, 3.0], [5, 3.3], [7, 3.6], [9, 3.9], [11, 4.2]]  # store outlet in °C, and COP
  rated_supply_c: 45  # assumed
  heating_kw: 70  # assumed: a base load
  min_source_c: -3  # it unloads to keep the fluid into the ground at or above this

tank: {volume_m3: 3, start_c: 45}  # assumed
backup: {heat: district}  # district heat serves whatever the heat pump does not
pump: {efficiency: 0.6, other_pressure_kpa: 30}  # assumed

# Synthetic weather, from rounded monthly normals for Turku. For a real year, add `file: site.epw`.
weather:
  monthly_c: [-4, -5, -1, 4, 10, 14, 17, 16, 11, 6, 1, -2]
  daily_range_k: 7
  spread_k: 4

# Synthetic loads: degree-hours and hot water, with the thesis's peak. For real ones, add `file: loads.csv`.
loads:
  heating_mwh: 2500  # assumed
  heating_peak_kw: 980
  heating_below_c: 17
  hot_water_share: 0.016  # 4.5 kW: the thesis's least summer demand

money:
  currency: EUR
  electricity: 88
  district_heat:
    monthly_per_mwh: [120, 120, 120, 120, 30, 30, 30, 30, 30, 120, 120, 120]
  investment: {per_charging_kw: 2161}
  alternative: backup-only  # or no-charging

control:
  authority: observe  # decide and record, but write nothing. Change to `command` once commissioned
  cycle_s: 1
  stale_after_s: 5
  summer: {start: 05-01, end: 09-30}
  modes: {by: demand, min_dwell_s: 900}
  charging: {by: season}  # all summer. Add `hours: 473` to stop sooner
  flow: {summer_kg_s: 1.5, winter_kg_s: 5}
  supply: {fixed_c: 45}  # assumed
  outlet_limits: {min_c: -2, max_c: 45, release: hysteresis, flush_s: 300}
  compressor: {min_on_s: 600, min_off_s: 600, max_starts_per_hour: 3}
  backup: {standby: true}  # it adds only what is missing
