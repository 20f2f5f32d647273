# Paper 4's settings for its MLP.
defaults:
  - adam
  - _self_

epochs: 30
patience: null
rate: 1.75e-3
decay: 0.9
batch_size: 500
loss: mae
