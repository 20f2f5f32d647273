_target_: pvnn.models.Adam
epochs: 100
patience: 10
rate: 5.0e-3
decay: 0.97   # multiplies the rate after each epoch
batch_size: 128
loss: mse
precision: float32
