# @package _global_
# An I-V curve for each daylight hour.
defaults:
  - override /module: xsi12922
  - override /system: single

simulation:
  name: xsi12922
  kind: curves
  weather: greensboro
  noise: 1.0          # times the usual sensor noise
  min_irradiance: 50  # W/m²
  points: 50
