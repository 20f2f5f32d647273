# For the error of short free runs, of which an epoch has 512.
defaults:
  - adam
  - _self_

epochs: 100
patience: null
rate: 4.0e-2
decay: 0.965
batch_size: 32
