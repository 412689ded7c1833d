# @package _global_
# Every rival in the form that the paper ran. The four costly ones run on Tübingen alone.
defaults:
  - paper_quick_rivals

sweep:
  grids:
    fom:
      - dataset=tuebingen
      - method=fom
      - method.scale=none
      - method.residuals=crossed
    gpi:
      - dataset=tuebingen
      - method=gpi
      - method.prior=false
      - method.barrier=10
      - method.max_rows=400
    loci:
      - dataset=tuebingen
      - method=loci
      - method.standardize=false
    roche:
      - dataset=tuebingen
      - method=roche
      - method.standardize=false
      - method.criterion=likelihood
