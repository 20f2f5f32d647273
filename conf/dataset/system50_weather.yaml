# Satellite weather (NSRDB PSM3) at NREL's system 50, as hourly means. pvanalytics ships the file.
site: {latitude: 39.7406, longitude: -105.1775, altitude: 1800}
origin: satellite
step: 1h
sources:
  - files: package://pvanalytics/data/system_50_ac_power_2_full_DST_psm3.parquet
    time: {columns: [index], label: instant}
    columns: {ghi: ghi, temp_air: temp_air}
