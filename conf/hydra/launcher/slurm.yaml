# A Slurm job for each trial. Needs the `slurm` extra, and MLFLOW_TRACKING_URI set to a server.
defaults:
  - submitit_slurm

timeout_min: 60
cpus_per_task: 1
