# The iv-curve task within paper 4's conditions.
defaults:
  - iv-curve
  - _self_

conditions:
  poa_global: [150, 1000]
  temp_module: [15, 40]
