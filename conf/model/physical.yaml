_target_: pvnn.models.Physical
about: Huld-type model with transposition and clipping, fitted robustly
