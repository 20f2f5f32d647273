# @package _global_
# A battery and a load, under measured and forecast irradiance.
defaults:
  - override /module: bosch
  - override /system: microgrid

simulation:
  name: microgrid
  kind: microgrid
  weather: greensboro  # with no ghi_forecast column, the day before stands as the forecast
  temp_air: 14         # °C, if the table has none
  day: null            # YYYY-MM-DD of the one-day case; null takes the sunniest whole day
