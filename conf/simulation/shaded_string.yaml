# @package _global_
# A string's I-V curves under uneven light.
defaults:
  - override /module: bosch
  - override /system: single

system:
  modules_per_string: 4

simulation:
  name: shaded_string
  kind: shaded_string
  weather: null
  irradiance: 1000     # W/m²
  temperature: 45      # °C of the cells
  diodes: 3            # bypass diodes in a module, each across one part of its cells
  bypass_voltage: 0.5  # V across a diode that conducts
  # For each curve, the share of the light on each shaded part; all others have the whole.
  shades: [[], [0.5], [0.3, 0.3, 0.3], [0.7, 0.7, 0.7, 0.3, 0.3, 0.3]]
  points: 200
