_target_: pvnn.models.ARX
about: Linear autoregression with the inputs that are known ahead
delays: 3
