# @package _global_
# Generated time series: lagged, which uses the order of the rows, beside methods that ignore it.
sweep:
  grids:
    series:
      - dataset=generated
      - dataset.family=series
      - dataset.count=350
      - method=lagged,consensus,rdmdl
