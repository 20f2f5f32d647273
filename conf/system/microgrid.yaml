# The microgrid study's twelve modules, lying flat, behind a charger that tracks maximum power.
modules_per_string: 2
strings: 6
tilt: 0
cell_temperature: noct
battery:
  voltage: 24                 # V
  capacity: 2000              # Ah: two strings of twelve 2 V, 1,000 Ah cells
  efficiency: 0.85            # round trip
  charger_efficiency: 0.97
  min_soc: 0.6
  max_soc: 1.0
  initial_soc: 0.6
  max_charge_current: 200     # A
  max_discharge_current: 200  # A
load:
  current: 20                 # A
  schedule: null              # 24 currents, one an hour from local midnight, in its place
