# A sweep over backtests. Hydra only deals out the values; each trial composes its own study.
defaults:
  - _self_
  - override hydra/launcher: cores
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

every: 30d      # between two fits
threads: null   # for each trial; a sweep gives it one

hydra:
  job: {name: pvnn, chdir: false}
  output_subdir: null
  sweep:
    subdir: ${hydra.job.num}
