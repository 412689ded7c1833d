# Each option of the seven plugin groups, with its settings, comes from the plugin's own file.
# `rdmdl-lab plugins list` shows them, and docs/configuration.md explains the keys below.
defaults:
  - method: rdmdl
  - cause: rate_distortion
  - conditional: parametric
  - distortion: freedman_diaconis
  - scaling: minmax
  - dataset: generated
  - perturbation: none
  - _self_
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

label: null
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
  enabled: true
  uri: null
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,rdmdl-lab}
  note: null
  tags: {}
  log_source: true

report:
  enabled: true
  baseline: null

sweep:
  grids: {}
  if_present: []
  metric: auroc
  skip_slow: false

infer:
  subsamples: 20
  second_opinion: adaptive

hydra:
  job:
    name: rdmdl-lab
    chdir: false
  run:
    dir: ${output_dir}/runs/${launch_id:}
  sweep:
    dir: ${output_dir}/sweeps/${launch_id:}
    subdir: ${hydra.job.num}
