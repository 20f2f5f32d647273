# @package _global_
# A monitored 6 kW rooftop system.
defaults:
  - override /module: trina
  - override /system: rooftop

simulation:
  name: rooftop
  kind: series
  weather: greensboro
  noise: 1.0  # times the usual sensor noise
