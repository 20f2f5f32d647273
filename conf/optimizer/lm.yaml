# MATLAB's trainlm, with its defaults.
_target_: pvnn.models.LevenbergMarquardt
epochs: 1000
patience: 6
mu: 1.0e-3
mu_decrease: 0.1
mu_increase: 10.0
mu_max: 1.0e+10
min_gradient: 1.0e-7
weight_decay: 0.0   # times the mean squared error and the squared weights, added to the SSE
precision: float32
