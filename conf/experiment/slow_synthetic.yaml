# @package _global_
# The slow methods on ten seeded pairs of each synthetic set. filter.max_pairs=null runs all pairs,
# which takes ten times as long.
filter:
  max_pairs: 10

sweep:
  grids:
    slow_synthetic:
      - dataset=an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln
      - method=fom,loci,roche,gpi,cgnn,gplvm,comic,pnl,gran,cure
