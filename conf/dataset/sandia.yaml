# Sandia's measured I-V curves of a 36-cell crystalline silicon module.
sources:
  - files: ../../data/raw/sandia/*.csv
