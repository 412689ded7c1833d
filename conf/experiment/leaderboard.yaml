# @package _global_
# The built-in methods on every data set that is present. Nothing is downloaded.
# The costly rivals are in costly_rivals. lagged needs rows in time order, and is in series.
sweep:
  grids:
    leaderboard:
      - dataset=tuebingen,tuebingen99,rdatasets,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net,generated
      - method=rdmdl,consensus,adaptive,location_scale,distinct_values,range_fill,slope,sloppy,bqcd,lcube,heci,reci,igci,cdci,anm,cds,nncl,cam,grci,lingam,emd,cisc
  if_present:
    [tuebingen, tuebingen99, rdatasets, an, an_s, ls, ls_s, mn_u, sim, sim_c, sim_g, sim_ln,
     ce_cha, ce_gauss, ce_multi, ce_net]
