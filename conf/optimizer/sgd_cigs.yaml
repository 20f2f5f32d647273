# Paper 5's settings. It gives no batch size.
defaults:
  - sgd
  - _self_

epochs: 500
patience: null
rate: 0.3
momentum: 0.2
decay: 1.0
