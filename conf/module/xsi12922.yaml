# An 82 W module like NREL's xSi12922. Two diodes, so that the I-V study's circuit is not exact.
model: double_diode
v_oc: 22.05
i_sc: 5.12
v_mp: 17.63
i_mp: 4.66
cells_in_series: 36
alpha_sc: 0.0024
beta_voc: -0.075
technology: monosi
