# The papers' 70/15/15. Neighbouring rows leak, so its scores flatter a model.
defaults:
  - chronological
  - _self_

random: true
validation_fraction: 0.176
