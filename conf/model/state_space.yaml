defaults:
  - /optimizer@_global_.optimizer: adam_free_run
  - _self_

_target_: pvnn.models.StateSpace
about: State-space networks with hidden states, trained on the error of short free runs
optimizer: ${optimizer}
delays: 7
states: 6
units: 16
steps: 64
members: 5
max_rows: 10000
