# @package _global_
# Paper 1 suggests more hidden layers.
study: irradiance
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: nnf
      model.hidden: "[10], [10, 10], [10, 10, 10], [10, 10, 10, 10]"
