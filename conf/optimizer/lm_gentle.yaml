# Small first steps and weight decay, for networks on noisy data.
defaults:
  - lm
  - _self_

epochs: 60
mu: 1000.0
mu_decrease: 0.3
mu_increase: 4.0
weight_decay: 25.0
