# Each option of the seven plugin groups, with its settings, comes from the plugin's own file.
# `rdmdl-lab plugins list` shows them. `make reference` copies the comments below to the manual.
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

# A name for the launch, shown on its rows and its MLflow runs.
label: null
# Which code lengths RDMDL compares: `full`, `cause_only` or `conditional_only`.
score: full
# Decides which variable of each pair is x, and is the default of every plugin's `seed`.
seed: 0
filter:
  # Keep the pairs in which both variables have at least this share of distinct values.
  min_distinct: 0.0
  # Keep the pairs in which both variables have at most this share of distinct values.
  max_distinct: 1.0
  # Keep at most this many pairs, chosen by the seed.
  max_pairs: null
# The data that a method with `fit` is trained on: a data set or a list, each with any settings,
# such as `"train=[sim,'generated count=200 weight=50']"`.
train: null
# The number of folds in which a trained method is cross-validated, where `train` overlaps with
# `dataset`.
folds: 5
# Metric plugins to compute beside AUROC, accuracy and AUDRC, each with any settings, such as
# `"metrics=[log_loss,'mine fraction=0.2']"`.
metrics: []

# The number of processes that score pairs, or -1 for all cores.
n_jobs: 1
# The seconds after which a pair counts as failed.
time_limit: null
# Compute a run again even if it is in the cache.
force: false
# The folder for runs, reports, the cache and the MLflow store.
output_dir: outputs

tracking:
  # Log runs to MLflow.
  enabled: true
  # A database or a server. By default `MLFLOW_TRACKING_URI`, or else `mlflow.db` in `output_dir`.
  uri: null
  # The name of the MLflow experiment.
  experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,rdmdl-lab}
  # A description for MLflow, in Markdown.
  note: null
  # Tags for each run, set as `tracking.tags.KEY=VALUE`.
  tags: {}
  # Upload the source of your own plugins and their helpers with each run.
  log_source: true

report:
  # Write an HTML report after a sweep.
  enabled: true
  # The row that the others are compared with, such as `'report.baseline="method=reci"'`. By default
  # the first.
  baseline: null
  # The rows to show, in order: a name and a selector for each, such as `Ours: cause=knn`.
  rows: null
  # The data sets to show, in the same way.
  datasets: null
  # A list of selectors of the data on which a row that matches several settings takes the best.
  select_on: null
  # A list of the metrics to show. The first decides which setting or row is the best.
  metrics: null
  # The width of the figures and of the LaTeX tables, in inches.
  width: null

sweep:
  # A preset's grids: lists of overrides, by name. Their jobs are joined in one sweep.
  grids: {}
  # Data sets that a preset leaves out when they are missing.
  if_present: []
  # What Optuna optimises: `auroc`, `accuracy`, `audrc` or a metric plugin, with any settings.
  metric: auroc
  # Leave out the jobs whose method, or a part of it, is declared slow.
  skip_slow: false
  # If the command line chooses a part or a setting, such as `cause=mine`, leave out a preset's
  # methods that do not use it.
  skip_unaffected: false

infer:
  # The number of subsamples on which `infer` checks its answer. 0 turns the check off.
  subsamples: 20
  # The method whose answer `infer` shows beside its own. `null` turns that off.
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
