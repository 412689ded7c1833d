method:
  _name_: consensus
  members: null
  weights: null
  seed: 0
cause:
  _name_: rate_distortion
  eps_min: 1.0e-05
  eps_max: 0.31622776601683794
  eps_count: 100
  intercept: true
conditional:
  _name_: parametric
  polynomial: true
  max_degree: 5
  reciprocal: true
  exponential: true
  logarithmic: true
distortion:
  _name_: freedman_diaconis
  factor: 2.0
  divisor: 12.0
  on_zero: fallback
scaling:
  _name_: minmax
dataset:
  _name_: generated
  family: mix
  count: 6
  size: 60
  seed: 0
score: full
seed: 0
filter:
  min_distinct: 0.0
  max_distinct: 1.0
n_jobs: 1
time_limit: null
force: false
output_dir: outputs
tracking:
  enabled: true
  uri: null
  experiment: rdmdl-lab
report:
  enabled: false
  baseline: null
sweep:
  grids: {}
  if_present: []
  metric: auroc
infer:
  subsamples: 20
  second_opinion: adaptive
