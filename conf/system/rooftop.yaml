# The rooftop study's strings and inverter: 6 kW with module=trina.
modules_per_string: 12
strings: 2
cell_temperature: close_mount_glass_glass
inverter:
  cec: SMA_America__SB5000US__208V_
  ac_power: null    # W; with `cec: null`, a generic inverter of this rating
  efficiency: null  # of the generic inverter
