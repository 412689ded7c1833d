# @package _global_
# RDMDL's rows of the paper's synthetic table, which uses D = δ² where the text says δ²/12.
sweep:
  grids:
    synthetic:
      - dataset=an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net
      - distortion=freedman_diaconis,rice,scott,sturges
      - distortion.divisor=1
  if_present: [ce_cha, ce_gauss, ce_multi, ce_net]
