# @package _global_
# CISC, the method for categories, beside RDMDL and the baselines, on real categorical pairs.
sweep:
  grids:
    categorical:
      - dataset=rdatasets_categorical
      - method=cisc,rdmdl,consensus,distinct_values,range_fill
