# Thresholds of the data checks. docs/quality.md describes each rule.
# A "peak" is the 99th percentile of a column's positive values; shares are fractions of 1.

keep: []  # reasons whose rows stay in training, such as [outage]

# Lowest and highest possible reading, in canonical units.
limits:
  ghi: [-50, 2000]
  dni: [-50, 1420]
  dhi: [-50, 1200]
  poa_global: [-50, 2200]
  temp_air: [-70, 60]
  temp_module: [-70, 110]
  pressure: [40000, 110000]
  relative_humidity: [0, 105]
  wind_speed: [0, 80]
  ac_power: [-1.0e+8, 1.0e+10]
  dc_power: [-1.0e+8, 1.0e+10]
  p_mp: [-10, 1.0e+7]
  ac_voltage: [-10, 1.0e+6]
  dc_voltage: [-100, 5000]
  v_oc: [-10, 2000]
  v_mp: [-10, 2000]
  voltage: [-2000, 2000]
  ac_current: [-1.0e+6, 1.0e+6]
  dc_current: [-1.0e+6, 1.0e+6]
  i_sc: [-10, 10000]
  i_mp: [-10, 10000]
  current: [-10000, 10000]

# Limits of electrical columns that follow from the plant's own size.
plant_limits:
  times_peak: 10            # a brief reading this far above the peak is a logger's garbage
  brief_rows: 5
  negative_share: 0.1       # of the peak: more power than this is not drawn on standby

units:
  bright: 1800              # W/m²: a peak above this is in another unit
  bright_daily: 700         # the same for means over a day or longer
  dim: 12                   # W/m²: so is a daytime peak below this
  dim_share: 0.12           # of the clear sky's peak: a warning
  hot_air: 57               # °C: 5 % of readings above this mean °F
  hot_module: 95
  amps_per_volt: 10         # above this, V × I too large by 1,000 means mA rather than kW
  small_ac_power: 100       # W: a lower peak gets a warning
  strong_wind: 12           # m/s: a higher median gets a warning

stuck:
  hours:                    # the shortest time for which one repeated value counts
    light: 2                # irradiance, power and current
    temp_air: 8
    temp_module: 8
    relative_humidity: 12
    wind_speed: 12
    pressure: 12
  drift:                    # the slowest change an hour: a coarse sensor needs longer to show it
    temp_air: 0.025
    temp_module: 0.025
    relative_humidity: 0.04
    wind_speed: 0.02
    pressure: 2
  times_usual_run: 5        # a run must also be this many times the column's usual one
  dark_irradiance: 50       # W/m²: lower readings may rest, as at night
  dark_share: 0.02          # of the peak: the same for power and current
  saturated_humidity: 95    # %
  calm_wind: 0.6            # m/s
  rest_days: 14             # calm or saturation for longer than this is stuck after all

# No reading by day: `dead` for an irradiance sensor, `outage` for a plant.
silence:
  irradiance: 2             # W/m² above the night's level
  power_share: 0.002        # of the peak
  sun_elevation: 15         # degrees
  overhead_sun_hours: 1.2   # hours weighted by the sine of the elevation: an evening storm is dark
  hours_without_sun: 30     # where the sun's position is unknown
  outage_irradiance: 150    # W/m²: no power in this much light is an outage at once

night:
  sun_depression: 6         # degrees below the horizon
  offset: 2                 # W/m²: a larger median is reported
  irradiance: 100           # W/m² in the plane of the array: more is flagged
  power_share: 0.05         # of the peak: more is flagged

spikes:
  jump:                     # from the median of five rows; doubles from short steps to hourly
    temp_air: 6
    temp_module: 25
    pressure: 800
    relative_humidity: 35
    wind_speed: 25
  times_peak: 1.6           # electrical columns
  days: 7                   # of data, to know the peak

clock:
  minutes: {ghi: 10, tilted: 20}  # tolerated offset from solar noon, plus a sixth of the step
  episode_minutes: 45       # for a run of days within a record that is otherwise right
  lone_day_minutes: 120     # for a single day
  night_share: 0.25         # of a day's energy: with this much at night the clock is hours off
  agreement: 0.85           # share of days that a cause must explain

# Power against irradiance is flagged outside [expected / factor − below, expected × factor + above].
odds:
  poa_global: {factor: 1.4, below: 0.1, above: 0.05}  # `below` and `above` are shares of the peak
  ghi: {factor: 3.0, below: 0.2, above: 0.2}
  minutes: 15               # a mismatch must fill `share` of a window this long: clouds pass
  share: 0.34
  usual_days: 10            # what recurs on this many days at one sun position is the site's own

curtailment:                # power that stays level while the light would allow more
  band: 0.005               # the change from row to row that counts as level
  minutes: 30               # and three rows at least
  shortfall: 0.15           # of what the light would allow

held_back:                  # power that follows the load, or that a column marks
  metered: false            # true models what the meter reads, not what the array could give
  column: curtailed         # above zero in the rows that are held back

steps:
  train_on_current: false   # true flags the rows before a step as "earlier regime"
  current_days: 60          # only if the current regime has this many days of data
  # The smallest step, and the days of data needed on each side, by what it is judged against.
  # Only a sensor in the array's plane tells a level that later comes back from the weather.
  poa_global: {size: 0.12, days: 20, reversible: true}
  ghi: {size: 0.2, days: 30, reversible: false}
  clear_sky: {size: 0.2, days: 45, reversible: false}

dim_spells:                 # of ghi, against the clear sky
  days: 21
  share: 0.4                # of the record's sunny days

clipping:
  band: 0.015               # share of the peak that counts as "at the limit"
  pile_up: 1.5              # rows at the limit, over the rows in the three bands below

gaps:
  warn_share: 0.2           # of daytime

# Great Expectations: the shares at which an expectation fails.
expectations:
  outside_limits: 0.01
  flagged: 0.05             # by one rule, of one variable's values
  present: 0.3              # the least share of rows with a value
