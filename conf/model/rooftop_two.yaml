defaults:
  - rooftop_four
  - _self_

about: Paper 3's network on two inputs (published R 0.976)
inputs: [irradiance, temp_air]
