# @package _global_
# A month's mean day through a boost converter.
defaults:
  - override /module: small
  - override /system: boost

simulation:
  name: converter
  kind: converter
  weather: null
  climatology: bhilai.csv  # a path, or a file beside this one
  month: 1
  tracking: false          # true puts perturb and observe in the table, in place of the fixed duty
  periods: 600             # of switching, in the start-up window
