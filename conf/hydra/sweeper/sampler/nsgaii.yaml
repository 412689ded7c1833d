# A key that is null keeps Optuna's default.
_target_: optuna.samplers.NSGAIISampler
seed: ${seed}
population_size: null
mutation_prob: null
crossover_prob: null
swapping_prob: null
constraints_func: null
