# @package _global_
# Paper 5 compares five sets of inputs.
study: cigs
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: cigs_i, cigs_ii, cigs_iii, cigs_iv, cigs_v
