defaults:
  - cigs_i
  - _self_

about: Paper 5's model I with two hidden layers
hidden: [5, 5]
