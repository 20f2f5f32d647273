defaults:
  - cigs_i
  - _self_

about: Paper 5's model IV
inputs: [irradiance, temp_module, v_oc]
