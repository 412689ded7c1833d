# @package _global_
# What L(X) contributes on Tübingen: each cause length alone, and within the full score.
sweep:
  grids:
    each_cause:
      - dataset=tuebingen
      - cause=rate_distortion,gaussian,uniform,gmm,resolution,quantile,spacing
      - score=full,cause_only
    each_rule:
      - dataset=tuebingen
      - distortion=rice,scott,sturges
      - score=full,cause_only
    published_terms:
      - dataset=tuebingen
      - distortion.factor=1.9
      - distortion.on_zero=infinite
      - score=full,cause_only
    no_cause:
      - dataset=tuebingen
      - score=conditional_only
    # The paper's first table scales each method's L(X) in its own way.
    comic_cause:
      - dataset=tuebingen
      - score=cause_only
      - cause=gaussian
      - scaling=standardize
    gpi_cause:
      - dataset=tuebingen
      - score=cause_only
      - cause=gmm
      - scaling=none
    slope_cause:
      - dataset=tuebingen
      - score=cause_only
      - cause=resolution
      - cause.cap=null
      - scaling=standardize
