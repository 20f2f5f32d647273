defaults:
  - /optimizer@_global_.optimizer: lm_gentle
  - _self_

_target_: pvnn.models.ResidualNARX
about: NARX with a linear skip path
optimizer: ${optimizer}
delays: 3
hidden: [8]
max_rows: 60000
