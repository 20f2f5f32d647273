defaults:
  - /optimizer@_global_.optimizer: lm_gentle
  - _self_

_target_: pvnn.models.Ensemble
about: Small networks on all features, with boosted trees as a minority vote
optimizer: ${optimizer}
hidden: [8]
members: 6
max_rows: 40000
tree_share: 0.3
