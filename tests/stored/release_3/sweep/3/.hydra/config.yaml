method:
  _name_: robust
  members: null
  weights: null
  seed: ${seed}
cause:
  _name_: mine
  parameters: 2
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
  seed: ${seed}
perturbation:
  _name_: round
  target: effect
  levels: 10
label: third
score: full
seed: 0
filter:
  min_distinct: 0.0
  max_distinct: 1.0
  max_pairs: null
n_jobs: 1
time_limit: null
force: false
output_dir: outputs
tracking:
  enabled: false
  uri: null
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,rdmdl-lab}
  note: null
  tags: {}
  log_source: true
report:
  enabled: false
  baseline: null
sweep:
  grids: {}
  if_present: []
  metric: auroc
  skip_slow: false
  skip_unaffected: false
infer:
  subsamples: 20
  second_opinion: adaptive
