_target_: pvnn.models.Circuit
about: Paper 4's single-diode circuit, fitted (published MAE 0.864 A)
