defaults:
  - /optimizer@_global_.optimizer: adam
  - _self_

_target_: pvnn.models.CorrectedCircuit
about: The circuit with its parameters corrected by a network
optimizer: ${optimizer}
hidden: [32, 32]
max_rows: 250000
