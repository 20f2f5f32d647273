# Bosch c-Si M60, as the microgrid study gives it.
model: single_diode
v_oc: 38.1
i_sc: 9.02
v_mp: 30.71
i_mp: 8.47
p_mp: 260
cells_in_series: 60
alpha_sc: 0.0031
ideality: 1.2
band_gap: 1.12
technology: monosi
