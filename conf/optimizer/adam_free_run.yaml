# For the error of short free runs, of which an epoch has 512.
defaults:
  - adam
  - _self_

epochs: 80
patience: null
rate: 1.0e-2
decay: 0.97
batch_size: 32
