defaults:
  - cigs_i
  - _self_

about: Paper 5's model II
inputs: [irradiance, temp_module]
