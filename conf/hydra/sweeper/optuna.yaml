# A search with Optuna. The keys are those of Hydra's Optuna plugin, which needs Optuna 2.
defaults:
  - sampler: tpe
  - _self_

_target_: rdmdl_lab.hydra_app.optuna_sweeper.OptunaSweeper
direction: ${best:${sweep.metric}}
n_trials: 20
# How many trials are proposed at a time.
n_jobs: 2
# The search stops if a larger share of those trials fails.
max_failure_rate: 1.0
# A database URL such as sqlite:///study.db. A stored study resumes, with n_trials more trials.
storage: null
study_name: null
params: null
search_space: null
custom_search_space: null
