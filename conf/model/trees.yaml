_target_: pvnn.models.Trees
about: Gradient-boosted trees (scikit-learn)
trees: 400
rate: 0.05
leaves: 31
max_rows: 100000
