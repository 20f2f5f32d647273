defaults:
  - cigs_i
  - _self_

about: Paper 5's model V
inputs: [irradiance, temp_module, i_sc]
