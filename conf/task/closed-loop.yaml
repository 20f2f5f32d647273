# One long forecast from inputs that are known ahead, as in paper 2.
kind: closed-loop
target: null
inputs: null
horizon: 5000
models: [narx]
references: [persistence, arx, trees]
