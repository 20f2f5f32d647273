# A 41 W silicon module. The converter study gives only its alpha_sc; the rest is a usual set.
model: four_parameter
v_oc: 21.6
i_sc: 2.55
v_mp: 17.4
i_mp: 2.36
cells_in_series: 36
alpha_sc: 0.0017
