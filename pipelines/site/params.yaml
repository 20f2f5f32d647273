seed: 0

# Each name is a file in conf/dataset; its value is the folder of its raw files.
datasets:
  example: data/raw/example

# `task` is forecast, estimate or iv-curve. Without `models`, a study trains the task's defaults.
# `overrides` are Hydra's, written as a mapping.
studies:
  power:
    dataset: example
    task: estimate
    overrides:
      task: {target: ac_power}
      split: {test_fraction: 0.15}
