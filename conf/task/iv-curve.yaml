kind: iv-curve
target: null
inputs: null    # beside the voltage; null: the weather columns
conditions: {}  # column: [lowest, highest]; curves outside are left out
models: [hybrid, iv_mlp]
references: [circuit, trees]  # skill is against the first
