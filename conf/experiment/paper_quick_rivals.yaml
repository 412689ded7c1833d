# @package _global_
# The paper's rows for the other methods that take seconds, with the settings that the paper used.
sweep:
  grids:
    rivals:
      - dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net
      - method=slope,sloppy,bqcd,lcube,heci,reci,igci,cdci,anm,cds,nncl,grci,lingam,emd
    cam:
      - dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net
      - method=cam
      - method.criterion=winner
    cgnn:
      - dataset=tuebingen,an,an_s,ls,ls_s,mn_u,sim,sim_c,sim_g,sim_ln,ce_cha,ce_gauss,ce_multi,ce_net
      - method=cgnn
      - method.runs=3
      - method.steps=10
      - method.draws=2
      - method.max_rows=324
  if_present: [ce_cha, ce_gauss, ce_multi, ce_net]
