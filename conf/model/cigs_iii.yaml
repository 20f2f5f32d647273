defaults:
  - cigs_i
  - _self_

about: Paper 5's model III
inputs: [v_oc, i_sc]
