defaults:
  - cigs_i
  - override /optimizer@_global_.optimizer: sgd_cigs
  - _self_

about: Paper 5's model I by gradient descent
max_rows: 1000
