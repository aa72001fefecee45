# An air duct under a house, charged by a solar collector, after Lazzarotto (KTH, 2008).
# Summer sun warms the ground. In winter the duct's air preheats the ventilation and feeds a heat pump.
# "Assumed" marks a figure that the thesis does not give.
format: 1
name: solar-house
site: {latitude: 59.3, longitude: 18.1, time_zone: Europe/Stockholm}

store:
  type: duct
  ground: {conductivity_w_mk: 1.6, heat_capacity_mj_m3k: 1.8, temperature_c: 7.4}  # the mean of the air
  fluid: air
  flow_kg_s: 0.157  # 1 m/s
  length_m: 80
  diameter_mm: 400
  depth_m: 2
  spacing_m: 2  # assumed
  insulation: {thickness_m: 0.2, conductivity_w_mk: 0.036, heat_capacity_mj_m3k: 0.03}

air:
  intake: outdoor  # or recirculated: a closed loop through collector, duct and heat pump
  ventilation_kg_s: 0.05  # of the duct's air, to the house

sources:
  solar:
    panels:
      - {area_m2: 24, tilt_deg: 90, azimuth_deg: 180}  # the south wall
      - {area_m2: 15, tilt_deg: 60, azimuth_deg: 180}  # the roof
    absorbed_share: 0.75
    removal_factor: 0.8
    u_w_m2k: 3

# The house, its heat pump and its tank are all assumed: a small low-energy one that the duct can feed.
building:
  length_m: 10
  width_m: 6
  floors: 2
  floor_height_m: 2.6
  u_w_m2k: 0.2
  window_share: 0.15
  heat_recovery: 0.6
  max_c: 25
  cooled: false  # open windows do the cooling
heat_pump: {carnot_fraction: 0.5, heating_kw: 2.5}
tank: {volume_m3: 0.3, u_w_m2k: 0.5, start_c: 35}
backup: {heat: electric}  # as large as needed
pump: {efficiency: 0.4, other_pressure_kpa: 0.03}  # the fan; assumed

# Synthetic weather, from rounded monthly normals for Stockholm. For a real year, add `file: site.epw`.
weather:
  monthly_c: [-1, -1, 1, 6, 11, 15, 18, 17, 13, 7, 3, 0]
  daily_range_k: 7

simulation: {ground: rest}  # or settled: begin in the yearly cycle that the ground settles into

money:  # all assumed
  currency: EUR
  electricity: {per_mwh: 150, area: SE3}  # the area counts only in a price file that has several
  investment: {fixed: 4000, per_m: 40, per_heat_pump_kw: 1000}
  alternative: backup-only  # or no-charging

control:
  authority: observe  # decide and record, but write nothing. Change to `command` once commissioned
  cycle_s: 1
  stale_after_s: 5
  modes: {by: demand, min_dwell_s: 900}
  charging: {by: source, start_k: 4, stop_k: 1}  # only while the collector is warmer than the duct
  flow: {heating_kg_s: 0.157, charging_kg_s: 0.3}  # 1 and 2 m/s
  supply: {fixed_c: 35}
  outlet_limits: {min_c: -5, release: hysteresis, flush_s: 120}
  compressor: {min_on_s: 600, min_off_s: 600, max_starts_per_hour: 3}
