# @package _global_
# Paper 3 found that more than 12 hidden units did not help.
study: rooftop
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: rooftop_four
      model.hidden: range(2, 31)
