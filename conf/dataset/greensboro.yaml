# A typical year (TMY3) in Greensboro, North Carolina. pvlib ships the file.
sources:
  - files: package://pvlib/data/723170TYA.CSV
