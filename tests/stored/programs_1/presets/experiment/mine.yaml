# @package _global_
sweep:
  grids:
    rules: ["distortion=rice,scott"]
    rivals: ["method=reci,igci"]
