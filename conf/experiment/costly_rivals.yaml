# @package _global_
# The costly rivals as their own authors define them, on the real benchmarks, and their conditional
# lengths with RDMDL's cause length. It takes over an hour on one core.
sweep:
  grids:
    costly_methods:
      - dataset=tuebingen,rdatasets
      - method=fom,loci,roche,gpi,cgnn
    costly_conditionals:
      - dataset=tuebingen
      - cause=rate_distortion,gaussian
      - conditional=loci,roche,gpi
