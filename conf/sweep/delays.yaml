# @package _global_
# Paper 2 uses 50 delays.
study: converter
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: narx
      model.delays: 1, 2, 3, 5, 10, 20, 50
