# @package _global_
# A module's curves, its Rs sweep and the four models.
defaults:
  - override /module: bosch
  - override /system: single

simulation:
  name: bosch
  kind: module
  weather: null
  # W/m² and cell °C; the models are compared at the last
  conditions: [[1000, 25], [600, 25], [200, 25], [1000, 50], [400, 45]]
  series_resistances: [0, 0.1, 0.2, 0.25, 0.3]  # Ω
  points: 200
