# A worker on every core of this machine. hydra.launcher.n_jobs=N sets their number.
defaults:
  - joblib

n_jobs: -1
batch_size: 1
