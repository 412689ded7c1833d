# @package _global_
# Generated series: lagged, which reads the rows' order, beside methods that ignore it.
sweep:
  grids:
    series:
      - dataset=generated
      - dataset.family=series
      - dataset.count=350
      - method=lagged,consensus,rdmdl
