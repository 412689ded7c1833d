# @package _global_
# What a method's score rests on: each built-in perturbation against the unchanged pairs.
# Add method=NAME to test your own method, or cause=NAME to test a part of RDMDL.
sweep:
  skip_unaffected: true
  grids:
    stress:
      - dataset=tuebingen99
      - method=rdmdl,slope,reci,location_scale
      - perturbation=none,shuffle,outlier,round,dither,noise,warp,subsample,select
