# Each simulation picks its own module and system; module=NAME and system=NAME overrule it.
defaults:
  - _self_
  - module: bosch
  - system: single
  - simulation: bosch

seed: 0

# The keys that any module or system may set, so that each can be overridden. null leaves one out.
module:
  model: null             # single_diode, four_parameter, translation or double_diode
  cec: null               # a name in pvlib's CEC table, in place of the values below
  v_oc: null              # V
  i_sc: null              # A
  v_mp: null              # V
  i_mp: null              # A
  cells_in_series: null
  alpha_sc: null          # A/K
  beta_voc: null          # V/K
  p_mp: null              # W
  ideality: null
  band_gap: null          # eV
  noct: null              # °C
  technology: null        # monosi, multisi, cigs, cdte or asi
system:
  modules_per_string: null
  strings: null
  tilt: null              # degrees
  azimuth: null           # degrees; 180 faces south
  cell_temperature: null  # noct, air, or one of pvlib's Sandia mounts
