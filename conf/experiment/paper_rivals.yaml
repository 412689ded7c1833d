# @package _global_
# Every method that the paper compares RDMDL with, with the settings that the paper used. The slow
# ones run on Tübingen only; slow_synthetic runs them on a part of the synthetic sets.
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
    # The paper quotes the figures of these from other papers.
    quoted:
      - dataset=tuebingen
      - method=gplvm,comic,pnl,gran,cure
