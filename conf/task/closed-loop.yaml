# A free run on the model's own outputs, from inputs that are known ahead.
kind: closed-loop
target: null
inputs: null
horizon: null  # the most steps of a scored run; null: all of its period
models: [narx_free_run, state_space, combination]
references: [persistence, arx, trees]
