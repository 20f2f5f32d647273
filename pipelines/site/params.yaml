seed: 0

# Each name is a file in conf/dataset; its value is the folder of its raw files.
datasets:
  example: data/raw/example

# `task` is estimate, forecast, day-ahead, closed-loop or iv-curve. Without `models`, a study trains
# the task's defaults. `overrides` are Hydra's, written as a mapping. New rows refit a study at once,
# unless its `refit` is an interval such as 30d, or when-stale: then a better model must win a challenge.
studies:
  power:
    dataset: example
    task: estimate
    overrides:
      task: {target: ac_power}
      split: {test_fraction: 0.15}

# Each holds a dataset of new files against a study's model, whenever files arrive:
#   roof: {study: power, dataset: new_files, overrides: {capacity: 5000}}
monitors: {}  # keep the {} while there is no entry: DVC cannot loop over an empty value

# Each replays a battery on a dataset that has a `load`:
#   home: {dataset: home, from: "2024-03-01", overrides: {battery: {capacity: 8000}}}
dispatches: {}
