# Gradient descent with momentum, at paper 5's settings. The batch size is ours.
_target_: pvnn.models.SGD
epochs: 500
patience: null
rate: 0.3
momentum: 0.2
decay: 1.0
batch_size: 256
loss: mse
precision: float32
