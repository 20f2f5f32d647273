# @package _global_
# Isc, Voc and maximum power for each daylight hour.
defaults:
  - override /module: cigs96
  - override /system: pair

simulation:
  name: cigs96
  kind: key_points
  weather: greensboro
  noise: 1.0          # times the usual sensor noise
  min_irradiance: 50  # W/m²
