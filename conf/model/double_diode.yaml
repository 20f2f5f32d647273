_target_: pvnn.models.DoubleDiode
about: Paper 5's double diode, fitted
