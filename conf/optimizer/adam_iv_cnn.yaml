# Paper 4's settings for its CNN.
defaults:
  - adam_iv_mlp
  - _self_

rate: 3.5e-4
batch_size: 25
