# For losses too small for single precision.
defaults:
  - lm
  - _self_

precision: float64
