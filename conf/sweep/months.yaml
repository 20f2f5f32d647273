# @package _global_
# Paper 3 advises six months of training data.
study: rooftop
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: rooftop_four
      split.train_months: 1, 2, 3, 6, 9, 12
