# NW CIGS-96, as the CIGS study gives it. Its coefficients are read as −0.01 and −0.3 %/K.
model: double_diode
v_oc: 77.10
i_sc: 1.69
v_mp: 61.54
i_mp: 1.54
cells_in_series: 118
alpha_sc: -0.000169
beta_voc: -0.231
technology: cigs
