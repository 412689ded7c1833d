# @package _global_
# The built-in methods on every data set that is present. Nothing is downloaded.
# sweep.skip_slow=false adds the slow methods. lagged needs rows in time order, and is in series.
# rcc must be trained first, and is left out.
metrics: [group_balanced_accuracy]
sweep:
  skip_slow: true
  grids:
    leaderboard:
      - dataset=tuebingen,tuebingen99,rdatasets,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net,generated
      - method=rdmdl,robust,consensus,adaptive,location_scale,distinct_values,range_fill,slope,sloppy,bqcd,lcube,heci,reci,igci,cdci,anm,cds,nncl,cam,grci,lingam,emd,lrqs,cisc,fom,loci,roche,gpi,cgnn,gplvm,comic,pnl,gran,cure
  if_present:
    [tuebingen, tuebingen99, rdatasets, an, an_s, ls, ls_s, mn_u, sim, sim_c, sim_g, sim_ln,
     ce_cha, ce_gauss, ce_multi, ce_net]
