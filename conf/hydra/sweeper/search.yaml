# Optuna's TPE on the validation RMSE.
defaults:
  - optuna

direction: minimize
n_trials: 24
n_jobs: 2
sampler:
  seed: 0
