# A battery between a site's generation, its load and the grid. Money is in the prices' currency.
defaults:
  - _self_
  - tariff: columns
  - override hydra/launcher: cores
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

study: null             # names the MLflow experiment; null: after the dataset
load_includes_planned: null  # whether `load` measures `planned_load` too; null: as the record shows

battery:
  capacity: null        # usable Wh; required
  power: null           # W, either way; null: half the capacity an hour
  efficiency: 0.9       # of the round trip, half lost each way
  initial: 0.5          # share of the capacity at the start
  min_soc: 0.0          # a reserve that is never used
  max_soc: 1.0
  wear: 0.0             # the cost of each kWh that it gives
  yearly_cost: 0.0      # of owning a kWh of capacity; a sweep sets it against the saving
  grid_charging: true   # false: it stores only a surplus
  export: true          # false: it covers only the load

grid:
  import_limit: null    # W; null: none; 0 for an island
  export_limit: null    # W; what cannot be exported is curtailed
  peak_price: 0.0       # a kW of each calendar month's highest import
  unserved_price: null  # a kWh of load that is not met; null: ten times the price
  curtail: true         # whether the generation can be turned down at a negative price

tariff:                 # what is set here replaces the dataset's columns
  price: null
  export_price: null
  periods: []           # each has a price or export_price, and any of hours, days and months
  timezone: null        # of the periods and the months; null: the dataset's

controller:
  scenarios: 20
  horizon: 24           # hours that are forecast
  lookahead: null       # hours that are planned; null: 48, or 120 with a peak price or on an island
  refit_days: 30
  models: []            # folders that `fit day-ahead` or `fit forecast` wrote; else quick ones

hydra:
  job: {name: pvnn, chdir: false}
  output_subdir: null
  sweep:
    subdir: ${hydra.job.num}
