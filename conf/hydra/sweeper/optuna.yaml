# A search with Optuna. The keys are those of Hydra's Optuna plugin, which needs Optuna 2.
defaults:
  - sampler: tpe
  - _self_

_target_: rdmdl_lab.hydra_app.optuna_sweeper.OptunaSweeper
# `maximize` or `minimize`. By default it follows `sweep.metric`.
direction: ${best:${sweep.metric},${oc.select:metrics,null}}
# The number of trials.
n_trials: 20
# How many trials are proposed at a time.
n_jobs: 2
# The search stops if a larger share of the trials proposed at one time fails.
max_failure_rate: 1.0
# A database URL such as sqlite:///study.db. A stored study resumes, with n_trials more trials.
storage: null
# The name of the study in `storage`.
study_name: null
# The keys to tune, each with its range, in place of overrides on the command line.
params: null
# The older form of `params`, with a `type` for each key.
search_space: null
# A function `(config, trial)` that suggests further values, named as in `method.function`.
custom_search_space: null
