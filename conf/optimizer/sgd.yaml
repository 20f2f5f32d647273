# Gradient descent with momentum.
_target_: pvnn.models.SGD
epochs: 200
patience: 20
rate: 0.01
momentum: 0.9
decay: 0.99   # multiplies the rate after each epoch
batch_size: 64
loss: mse
precision: float32
