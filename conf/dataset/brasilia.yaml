# INMET's automatic station A001 in Brasília: hourly, one file a year.
sources:
  - files: ../../data/raw/brasilia/INMET_*
